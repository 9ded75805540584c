"""Recordings and live streams over HTTP, and addresses where nothing answers."""

import base64
import hashlib
import threading
import time
import traceback
from datetime import UTC, datetime
from itertools import islice, pairwise
from urllib.request import parse_http_list, parse_keqv_list

import av
import cv2
import numpy as np
import pytest

from tests.footage import number_of, numbered_frames, write_video
from tests.sources.reading import in_step, listing, no_reader_runs, read_whole, refusal, wait_until
from tests.sources.servers import (
    http_server,
    send_bytes,
    send_header_only,
    send_motion_jpeg,
    silent_port,
    tcp_server,
)
from vision_app import _backoff
from vision_app._errors import SourceError
from vision_app._sources import Damage, open_source
from vision_app._sources.live import feed, stream

_NOISE = np.random.default_rng(0).integers(0, 40, (60, 192, 256, 3), np.uint8)
FRAMES = list(numbered_frames(60, (256, 192)) + _NOISE)  # too large for any of FFmpeg's buffers


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    folder, fast = tmp_path_factory.mktemp("served"), {"preset": "ultrafast", "g": "20"}
    for name in ("a.mp4", "a.mkv", "a.ts", "a.h264", "a.m3u8"):
        write_video(folder / name, FRAMES, options=fast)
    write_video(folder / "b.mp4", FRAMES, options=fast, container_options={"movflags": "faststart"})
    return {f"/{path.name}": path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("ranges", [False, True])
@pytest.mark.parametrize("name", ["a.mp4", "b.mp4", "a.mkv", "a.ts", "a.h264", "a.m3u8"])
def test_a_recording_is_read_once_and_whole_by_a_slow_consumer(videos, name, ranges):
    with (
        http_server(lambda asked: send_bytes(asked, videos[asked.path], ranges=ranges)) as server,
        open_source(f"{server}/{name}") as source,
    ):
        reading = source.frames()
        first = next(reading)
        time.sleep(0.05)
        assert listing([first, *reading]) == in_step(range(60))
        assert (source.info.live, source.info.seekable, source.damage) == (False, False, Damage())


@pytest.mark.parametrize("name", ["a.mp4", "b.mp4", "a.mkv"])
def test_a_recording_that_states_its_duration_needs_no_content_length(videos, name):
    with http_server(lambda asked: send_bytes(asked, videos[asked.path], length=False)) as server:
        frames, source = read_whole(f"{server}/{name}")
    assert (listing(frames), source.info.name) == (in_step(range(60)), name[0])


@pytest.mark.parametrize("name", ["b.mp4", "a.mkv", "a.ts"])
def test_a_download_that_breaks_off_ends_early(videos, name):
    data = videos[f"/{name}"]
    with http_server(lambda asked: send_bytes(asked, data, stop_at=len(data) // 2)) as server:
        frames, source = read_whole(f"{server}/{name}")
    assert 15 < len(frames) < 45
    assert source.damage.ends_early


def test_motion_jpeg_is_timed_by_arrival_and_reconnects_when_it_ends():
    frames = numbered_frames(8)
    with (
        http_server(lambda asked: send_motion_jpeg(asked, frames, 0.1)) as server,
        open_source(f"{server}/video") as source,
    ):
        taken = list(islice(source.frames(), 12))
        assert source.info.live and source.damage.reconnects >= 1
    assert all(a.time < b.time for a, b in pairwise(taken))
    restarts = [number_of(b.bgr()) <= number_of(a.bgr()) for a, b in pairwise(taken)]
    assert [frame.after_gap for frame in taken] == [False, *restarts]
    assert taken[-1].time > 0.7  # at FFmpeg's assumed rate it would be about 0.5


@pytest.mark.parametrize(
    "part",
    [
        b"\r\n--b\r\nContent-Type: image/jpeg\r\n\r\n",
        b"\r\nb\r\n\r\n",
        b"Content-Type: image/jpeg\n\n",
    ],
)
def test_motion_jpeg_with_irregular_headers_and_a_huge_size_is_live(part):
    head = b"Content-Type: multipart/x-mixed-replace;boundary=b\r\nContent-Length: 999999999"
    parts = b"".join(part + cv2.imencode(".jpg", frame)[1].tobytes() for frame in FRAMES[:5])
    with (
        http_server(
            lambda asked: asked.wfile.write(b"HTTP/1.0 200 OK\r\n%b\r\n\r\n%b" % (head, parts))
        ) as server,
        open_source(server) as source,
    ):
        assert source.info.live and number_of(next(source.frames()).bgr()) < 5


def test_a_transport_stream_without_a_length_is_live_even_if_joined_between_keyframes(videos):
    joined_late = videos["/a.ts"][188 * 150 :]
    with (
        http_server(lambda asked: send_bytes(asked, joined_late, length=False)) as server,
        open_source(f"{server}/live.ts") as source,
    ):
        taken = list(islice(source.frames(), 50))
        assert source.info.live and source.damage.reconnects >= 1
        assert source.damage.skipped == 0
    assert all(a.time < b.time for a, b in pairwise(taken))


def test_a_slow_consumer_gets_the_newest_frame():
    proceed, finish = threading.Event(), threading.Event()

    def frames():
        for number, frame in enumerate(numbered_frames(100)):
            if number == 60:
                proceed.wait(60)
            yield frame
        finish.wait(60)

    with (
        http_server(lambda asked: send_motion_jpeg(asked, frames(), 0.002)) as server,
        open_source(f"{server}/video") as source,
    ):
        reading = source.frames()
        first = number_of(next(reading).bgr())
        proceed.set()
        wait_until(lambda: first + source.damage.dropped >= 96)
        newest = next(reading)
        finish.set()
    assert first + newest.index == number_of(newest.bgr()) >= 97


def test_a_password_reaches_the_server_but_no_message():
    heard = []

    def refuse(asked):
        heard.append((asked.path, asked.headers["Authorization"]))
        asked.send_response(401)
        asked.send_header("WWW-Authenticate", 'Basic realm="camera"')
        asked.end_headers()

    with http_server(refuse) as server, pytest.raises(SourceError) as caught:
        open_source(server.replace("//", "//me:Zq7+#/@") + "/v?pwd=Zq8&n=1")
    assert heard[-1] == ("/v?pwd=Zq8&n=1", "Basic " + base64.b64encode(b"me:Zq7+#/").decode())
    assert str(caught.value).endswith("/v?pwd=***&n=1: the user name or password was refused (401)")
    assert "Zq" not in "".join(traceback.format_exception(caught.value.with_traceback(None)))
    assert caught.value.__context__ is None


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda asked: asked.send_error(404), "no such stream (404)"),
        (lambda asked: asked.send_error(403), "forbidden (403)"),
        (lambda asked: asked.send_error(503), "error 503"),
        (lambda asked: send_bytes(asked, b"<html>Sign in</html>"), "not a video"),
        (lambda asked: send_bytes(asked, b"<?xml version='1.0'?><MPD>"), "DASH cannot be read"),
        (lambda asked: send_bytes(asked, b"#EXTM3U\n#EXT-X-VERSION:3\n"), "has no video"),
        (lambda asked: asked.wfile.write(b"RTSP/1.0 400 Bad Request\r\n\r\n"), "not HTTP"),
    ],
)
def test_a_server_that_gives_no_video_is_explained(answer, cause):
    with http_server(answer) as server:
        assert cause in refusal(f"{server}/video")


@pytest.mark.parametrize("scheme", ["rtsp", "http", "RTSP"])
@pytest.mark.parametrize(("listening", "cause"), [(False, "refused"), (True, "timed out")])
def test_a_dead_address_is_explained(monkeypatch, scheme, listening, cause):
    monkeypatch.setattr(stream, "TIMEOUT", 0.1 if listening else 60)
    with silent_port(listening=listening) as port:
        assert cause in refusal(f"{scheme}://127.0.0.1:{port}/door")


@pytest.mark.parametrize("scheme", ["rtsp", "http"])
def test_cancelling_ends_an_opening_that_would_block_for_long(monkeypatch, scheme):
    monkeypatch.setattr(stream, "TIMEOUT", 1000)
    monkeypatch.setattr(feed, "_CLOSE_TIMEOUT", 0.05)
    cancel = threading.Event()
    threading.Timer(0.2, cancel.set).start()
    with silent_port(listening=True) as port:
        assert "cancelled" in refusal(f"{scheme}://127.0.0.1:{port}/door", cancel=cancel)


def test_a_stream_that_fell_silent_can_be_closed_and_its_thread_ends(monkeypatch):
    monkeypatch.setattr(stream, "TIMEOUT", 0.5)
    finish = threading.Event()

    def frames():
        yield from numbered_frames(40)
        finish.wait(600)

    with http_server(lambda asked: send_motion_jpeg(asked, frames(), 0.002)) as server:
        with open_source(f"{server}/video") as source:
            next(frame for frame in source.frames() if number_of(frame.bgr()) >= 38)
        wait_until(no_reader_runs, limit=30)
        finish.set()
    assert av.container.core.time is time  # other users of PyAV keep its own clock


@pytest.mark.parametrize("scheme", ["rstp", "srt"])
def test_an_unknown_scheme_is_refused(scheme):
    with silent_port(listening=False) as port:
        assert "cannot be read; use one of rtsp" in refusal(f"{scheme}://127.0.0.1:{port}/door")


def test_a_proxy_is_not_told_of_a_camera_on_this_computer(videos, monkeypatch):
    heard = []
    with (
        http_server(lambda asked: heard.append(asked.path)) as proxy,
        http_server(lambda asked: send_bytes(asked, videos["/a.ts"])) as server,
    ):
        monkeypatch.setenv("http_proxy", proxy)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert (len(read_whole(f"{server}/é 1.ts")[0]), heard) == (60, [])


@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256", "SHA-256-sess"])
def test_a_digest_login_works_and_a_wrong_password_is_tried_once(videos, algorithm):
    def hashed(*parts):
        name = algorithm.removesuffix("-sess").replace("-", "")
        return hashlib.new(name, ":".join(parts).encode()).hexdigest()

    def answer(asked):
        if login := asked.headers["Authorization"]:
            tries.append(given := parse_keqv_list(parse_http_list(login.removeprefix("Digest "))))
            key = hashed(given["username"], "a, b", "Zq7")
            key = hashed(key, "n", given["cnonce"]) if "sess" in algorithm else key
            right = hashed(key, "n", given["nc"], given["cnonce"], "auth", hashed("GET", "/v?n=1"))
            if given["response"] == right:
                return send_bytes(asked, videos["/a.ts"])
        digest = f'Digest realm="a, b", qop="auth,auth-int", nonce="n", algorithm={algorithm}'
        return send_header_only(asked, 401, "WWW-Authenticate", 'Basic realm="a"', digest)

    tries = []
    with http_server(answer) as server:
        assert "refused (401)" in refusal(server.replace("//", "//me:guess@") + "/v?n=1")
        assert len(tries) == 1
        assert len(read_whole(server.replace("//", "//me:Zq7@") + "/v?n=1")[0]) == 60


def test_another_server_is_not_told_the_password():
    heard = []

    def ask(asked):
        heard.append(asked.headers["Authorization"])
        send_header_only(asked, 401, "WWW-Authenticate", 'Basic realm="other"')

    with (
        http_server(ask) as other,
        http_server(lambda asked: send_header_only(asked, 302, "Location", other)) as server,
    ):
        assert "401" in refusal(server.replace("//", "//me:Zq7@"))
    assert heard == [None]


@pytest.mark.parametrize("scheme", ["http", "tcp"])
def test_the_clock_is_right_after_each_of_several_stalls(tmp_path, monkeypatch, scheme):
    monkeypatch.setattr(stream, "TIMEOUT", 0.5)
    data = write_video(tmp_path / "a.ts", numbered_frames(20)).read_bytes()
    over = threading.Event()

    def talk(client):
        client.sendall(b"HTTP/1.0 200 OK\r\n\r\n" * (scheme == "http") + data)
        over.wait(60)

    monkeypatch.setattr(_backoff, "FIRST_RETRY", 0.4)
    monkeypatch.setattr(_backoff, "LONGEST_RETRY", 0.4)
    errors = []
    with tcp_server(talk) as port, open_source(f"{scheme}://127.0.0.1:{port}/") as source:
        source.slack = 60
        for frame in islice((frame for frame in source.frames() if frame.after_gap), 3):
            errors.append((source.info.clock_at(frame.time) - datetime.now(UTC)).total_seconds())
        over.set()
    assert abs(errors[-1]) < 0.4
