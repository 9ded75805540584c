"""The command line and the TOML file of `watch`."""

import os
from configparser import ConfigParser
from pathlib import Path
from unittest.mock import patch

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from vision_app._cli.terminal import BAD_USAGE
from vision_app._errors import SettingsError
from vision_app._running.watching.limits import Keep
from vision_app._running.watching.plan import make_plan
from vision_app._running.watching.variables import expanded
from vision_app._settings import Settings
from vision_app._settings_file import save_settings
from vision_app._sources.live.addresses import escaped, split_login

FILE = """
keep = "7d"
mqtt = "mqtt://home:${SECRET}@broker"
rank = 5
sensitivity = 2

[[camera]]
name = "Front door"
source = "rtsps://admin:${SECRET}@door/live"
verify_tls = false
rank = 3

[[camera.line]]
name = "gate"
points = [[0.5, 0], [0.5, 1]]

[[camera]]
source = "0"
camera_size = "1280x720"
fps = 10
save = ["csv", "clips"]
"""
DOOR = '[[camera]]\nsource = "rtsp://admin:hunter2@door"\n'


@pytest.fixture
def plan_of(tmp_path, monkeypatch):
    def plan(text, *sources, **flags):
        (tmp_path / "watch.toml").write_text(text, "utf-8")
        return make_plan(sources, flags, tmp_path / "watch.toml")

    monkeypatch.setenv("SECRET", "p@ss/1")
    return plan


def test_flags_override_a_camera_which_overrides_the_top_of_the_file(plan_of):
    plan = plan_of(FILE, "rtsp://yard/1", sensitivity="3")
    door, usb, yard = plan.cameras
    assert [c.name for c in plan.cameras] == ["Front door", "camera-0", "yard-1"]
    assert [(c.settings.rank, c.settings.sensitivity) for c in (door, usb)] == [(3, 3), (5, 3)]
    assert [c.selection.verify_tls for c in plan.cameras] == [False, True, True]
    assert (door.save, usb.save) == ({"csv", "excerpts", "tracks"}, {"csv", "clips"})
    assert (yard.save, yard.settings.rank) == ({"csv", "excerpts"}, 5)
    assert (usb.selection.camera_size, usb.selection.fps) == ((1280, 720), 10)
    assert (plan.keep, plan.mqtt) == (Keep(7 * 86_400), "mqtt://home:p%40ss%2F1@broker")


def test_a_settings_file_that_the_window_saved_will_do(tmp_path):
    save_settings(Settings(rank=3), tmp_path / "saved.toml")
    (camera,) = make_plan(["0"], {}, tmp_path / "saved.toml").cameras
    assert camera.settings == Settings(rank=3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rank = 3", "name a camera"),
        ("version = 2\n" + DOOR, "upgrade"),
        ('[camera]\nsource = "0"', r"\[\[camera\]\], in double brackets"),
        ('[[cameras]]\nsource = "0"', "did you mean 'camera'"),
        ('source = "0"', r"source belongs in a \[\[camera\]\]"),
        (DOOR + 'keep = "7d"', "camera 1: keep belongs above the first"),
        (DOOR + "[[camera]]\nname = 'a'", "camera 2: it has no source"),
        (DOOR + "[[camera]]\nsorce = '0'", "did you mean 'source'"),
        (DOOR + "rank = 0", "camera 1: rank: must be"),
        (DOOR + "every = 0", "camera 1: every: must be from 1"),
        (DOOR + "name = '../up'", "cannot be the name of a folder"),
        (DOOR + "verify_tls = 'no'", "verify_tls: must be true or false"),
        (DOOR + "name = 'a'\n" + DOOR + "name = 'A'", "two cameras are named 'A'"),
        ("keep = 7\n" + DOOR, "keep: '7' is not a limit"),
        ("[[camera]]\nsource = 'admin:hunter2@door/live'", "not an address"),
        ("[[camera]]\nsource = 'rstp://admin:hunter2@door'", "rstp:// cannot be read"),
        ("[[camera]]\nsource = 'rtsp://a:${UNSET}@door'", "UNSET is empty or not set"),
        ("[[camera]]\nsource = rtsp://admin:hunter2@door", "line 2 is not valid TOML"),
        ("[[camera]]\nsave" + ".a" * 1500 + " = 1", "line 2 is nested beyond the limit"),
        ('[[camera]]\nsource = "0"\n' * 1001, "limit of 1,000 cameras"),
    ],
    ids=lambda text: text[:40],
)
def test_a_fault_is_named_and_no_password_is_quoted(plan_of, text, message):
    with pytest.raises(SettingsError, match=message) as caught:
        plan_of(text)
    assert "hunter2" not in str(caught.value)


def test_channels_of_one_recorder_keep_their_names_in_any_order():
    sources = [f"rtsp://nvr/cam?channel={number}" for number in (1, 2)]
    for order in (1, -1):
        names = [camera.name for camera in make_plan(sources[::order], {}).cameras]
        assert names[::order] == ["nvr-cam-channel-1", "nvr-cam-channel-2"]
    assert [camera.name for camera in make_plan(["0", "0"], {}).cameras][1] == "camera-0-2"


@pytest.mark.parametrize("written", ["${WHOLE}", "rtmp://host/live/${KEY}", "rtsp://a:${KEY}@host"])
def test_nothing_from_the_environment_is_in_a_name_or_a_label(monkeypatch, written):
    monkeypatch.setenv("WHOLE", "rtmp://host/live/hunter2")
    monkeypatch.setenv("KEY", "hunter2")
    plan = make_plan([written], {"webhook": "http://host/${KEY}"})
    assert "hunter2" in plan.cameras[0].source
    assert "hunter2" not in repr(plan)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1))
def test_any_password_from_the_environment_arrives_as_it_is(password):
    with patch.dict(os.environ, SECRET=password):
        address = expanded("rtsp://admin:${SECRET}@door:554/live")
    assert split_login(escaped(address)) == ("rtsp://door:554/live", ("admin", password))


_KEYS = st.sampled_from(
    ["name", "source", "save", "every", "fps", "camera_size", "verify_tls", "keep", "mqtt", "line"]
)
_PLAIN = st.booleans() | st.integers(-9, 2**40) | st.floats() | st.text(max_size=8)
_TABLES = st.dictionaries(_KEYS, _PLAIN | st.lists(_PLAIN, max_size=2), max_size=2)


@given(st.just({}) | _TABLES, st.lists(_TABLES, max_size=3))
def test_any_file_gives_every_camera_a_folder_or_is_refused_in_one_line(
    tmp_path_factory, top, tables
):
    path = tmp_path_factory.mktemp("plan") / "watch.toml"
    cameras = [{"source": "0"} | table for table in tables]
    path.write_text(tomlkit.dumps(top | {"camera": cameras}), "utf-8")
    try:
        names = {camera.name for camera in make_plan([], {}, path).cameras}
    except SettingsError as error:
        assert "\n" not in str(error)
    else:
        assert len({(path.parent / name).resolve().parent for name in names}) == 1
        assert len(names) == len(tables)


def test_the_manuals_service_waits_for_the_clock_and_does_not_restart_on_bad_usage():
    manual = (Path(__file__).parents[3] / "docs/watch.md").read_text("utf-8")
    unit = ConfigParser()
    unit.read_string(manual.partition("```ini")[2].partition("```")[0])
    assert "systemd-time-wait-sync.service" in unit["Unit"]["Wants"].split()
    assert "time-sync.target" in unit["Unit"]["After"].split()
    assert unit["Service"]["Restart"] == "on-failure"  # sources that have ended stay ended
    assert unit["Service"].getint("RestartPreventExitStatus") == BAD_USAGE
