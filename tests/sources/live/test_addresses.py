"""Passwords are hidden in labels, names and messages, and escaped for FFmpeg. Nothing connects."""

import json
from hashlib import sha256
from urllib.parse import unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vision_app._running.register import editing_register
from vision_app._running.watching.plan import make_plan
from vision_app._sources import redact, safe_name, source_identity, source_label, source_name
from vision_app._sources.live.addresses import escaped

SECRETS = st.text("Zq@:/?#&= +%[]", max_size=12).map("Z{}q".format)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("rtsp://admin:secret@cam:554/live", "rtsp://admin:***@cam:554/live"),
        ("rtsp://admin:p@ss/w#rd@cam/live", "rtsp://admin:***@cam/live"),
        ("rtsp://me@example.org:secret@[::1]:554", "rtsp://me@example.org:***@[::1]:554"),
        ("http://TOKEN@cam/", "http://***@cam/"),
        ("http://TOKEN:@cam/", "http://***@cam/"),
        ("http://cam/v?u=admin&p=SECRET&channel=101", "http://cam/v?u=***&p=***&channel=101"),
        ("http://cam/v?jwt=a.b-c==&n=1&pwd=1", "http://cam/v?jwt=***&n=1&pwd=***"),
        ("http://cam/v?c2VjcmV0==", "http://cam/v?***"),
        ("http://cam/v?size=2?SECRET", "http://cam/v?size=2?***"),
        ("http://cam/hmac=SECRET/v;session=SECRET", "http://cam/hmac=***/v;session=***"),
        ("http://cam:80/a@2x.mp4?p=SECRET", "http://cam:***@2x.mp4?p=***"),
        ("http://cam/a@2x.mp4", "http://cam/a@2x.mp4"),
        ("rtsp://:secret@cam", "rtsp://:***@cam"),
        ("rtsp:/admin:secret@cam", "rtsp:/admin:***@cam"),
        ("http://cam/v?user=me&PWD=a b#c&size=2", "http://cam/v?user=me&PWD=***&size=2"),
        ("http://cam/v?access_token=abc", "http://cam/v?access_token=***"),
        ("srt://cam:9000?passphrase=abc&mode=caller", "srt://cam:9000?passphrase=***&mode=caller"),
        ("rtsp://cam/user=me&password=abc&channel=1", "rtsp://cam/user=me&password=***&channel=1"),
        ("lost rtsp://a:b@one and rtsp://c:d@two", "lost rtsp://a:***@one and rtsp://c:***@two"),
        ("rtsp://cam:554/live?channel=1", "rtsp://cam:554/live?channel=1"),
        ("night/12:30@door key=1.mp4", "night/12:30@door key=1.mp4"),
        ("C:/night/a:b@c.mp4", "C:/night/a:b@c.mp4"),
    ],
)
def test_only_secrets_are_hidden_and_hiding_twice_changes_nothing(text, shown):
    assert redact(text) == shown
    assert redact(f"{shown}: refused") == f"{shown}: refused"


@given(SECRETS, SECRETS.filter(lambda secret: "&" not in secret), st.sampled_from(["rtsp://", ""]))
def test_no_part_of_any_password_shows(password, token, scheme):
    address = f"{scheme}admin:{password}@cam:554/live?token={token}&channel=1"
    shown = source_label(address) + source_name(address)
    assert "Z" not in shown and "q" not in shown


@given(st.text("wxy_", min_size=1, max_size=5), st.text("Zq:/?#=+%@", max_size=9))
def test_a_field_is_hidden_whatever_it_is_called(name, secret):
    shown = source_label(f"https://cam/v?channel=1&{name}=Z{secret}q&fps=5")
    assert shown == f"https://cam/v?channel=1&{name}=***&fps=5"


def test_what_is_hidden_still_tells_sources_apart_but_a_password_does_not():
    door, yard = (f"http://me:old@cam/v?place={place}" for place in ("door", "yard"))
    assert source_label(door) == source_label(yard)
    assert source_identity(door) != source_identity(yard)
    assert source_identity(door) == source_identity(door.replace("old", "new"))
    assert source_label("night/cam?.mp4") == "night/cam?.mp4"


def test_a_register_of_version_0_1_keeps_its_folders_and_loses_its_secrets(tmp_path):
    stored = {"cam-v": "http://me:***@cam/v?p=Zq7", "cam-v-2": "http://me:***@cam/v?p=Zq8"}
    path = tmp_path / ".vision-app-sources.json"
    path.write_text(json.dumps({"version": 1, "folders": stored}))
    for _ in range(2):
        with editing_register(tmp_path) as register:
            sources = [f"http://me:secret@cam/v?p=Zq{number}" for number in (8, 9, 7)]
            assert register.assign(sources) == ["cam-v-2", "cam-v-3", "cam-v"]
    assert "Zq" not in path.read_text()


def test_watched_cameras_keep_the_folders_of_version_0_1_and_new_ones_show_no_secret(tmp_path):
    def names(*sources):
        return [camera.name for camera in make_plan(sources, {"output": tmp_path}).cameras]

    door, yard = "rtsp://cam/v?place=door", "rtsp://cam/v?place=yard"
    assert "door" not in names(door, yard)[0]
    assert names(door, yard) == names(yard, door)[::-1]
    (tmp_path / "cam-v-place-door").mkdir()
    assert names(door, yard)[0] == "cam-v-place-door"


@given(st.text("Zq:/?#& +=é", min_size=1, max_size=12), st.sampled_from(["", "@", "%"]))
def test_an_unescaped_password_reaches_ffmpeg_intact(password, ending):
    parts = urlsplit(escaped(f"RTSP://admin:{password}{ending}@cam:554/live?to=a@b"))
    assert unquote(parts.password) == password + ending
    assert (parts.hostname, parts.port, parts.path, parts.query) == ("cam", 554, "/live", "to=a@b")


@pytest.mark.parametrize("address", ["http://cam:80/a@2x.mp4", "rtsp://me:p%40ss@cam/live"])
def test_a_correct_address_is_left_alone(address):
    assert escaped(address) == address


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("night/door.2024.mp4", "door.2024"),
        ("12:30:05.mp4", "12_30_05"),
        ("CON.mp4", "_CON"),
        ("...mp4", "source"),
        ("-", "stdin"),
        ("3", "camera-3"),
        ("rtsp://admin:secret@cam:554/Streaming/101?x=1", "cam-554-Streaming-101"),
        ("https://example.org/night/front%20door.mp4?sig=abc", "front door"),
    ],
)
def test_names(spec, name):
    assert source_name(spec) == name


@given(st.text(max_size=300) | st.text("./\\ é\n", max_size=300))
def test_any_text_becomes_one_harmless_folder_name(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) <= 255
    assert not set(name) & set("/\\:\0\n") and name[0] != "." and name[-1] not in ". "


def test_the_window_finds_the_notes_of_version_0_1_and_tells_two_cameras_apart():
    notes = pytest.importorskip("vision_app._gui.remembered.notes", exc_type=ImportError)
    stored = sha256(b"http://me:***@cam/v?place=door").hexdigest()[:32]
    assert notes.NotesFile("http://me:secret@cam/v?place=door").path.stem == stored
    assert notes.NotesFile("http://me:secret@cam/v?place=yard").path.stem != stored
