"""Recordings and live streams over HTTP, and addresses where nothing answers."""

import base64
import threading
import time
import traceback
from itertools import count, islice, pairwise, takewhile

import av
import numpy as np
import pytest

from tests.footage import number_of, numbered_frames, write_video
from tests.sources.reading import in_step, listing, no_reader_runs, read_whole, refusal, wait_until
from tests.sources.servers import http_server, send_bytes, send_motion_jpeg, silent_port
from vision_app._errors import SourceError
from vision_app._sources import Damage, open_source
from vision_app._sources.live import stream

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
        time.sleep(0.15)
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
        (lambda asked: asked.send_error(503), "5xx"),
        (lambda asked: send_bytes(asked, b"<html>Sign in</html>"), "not a video"),
    ],
)
def test_a_server_that_gives_no_video_is_explained(answer, cause):
    with http_server(answer) as server:
        assert cause in refusal(f"{server}/video")


@pytest.mark.parametrize("scheme", ["rtsp", "http", "RTSP"])
@pytest.mark.parametrize(("listening", "cause"), [(False, "refused"), (True, "timed out")])
def test_a_dead_address_is_explained(monkeypatch, scheme, listening, cause):
    monkeypatch.setattr(stream, "TIMEOUT", 0.3 if listening else 60)
    with silent_port(listening=listening) as port:
        assert cause in refusal(f"{scheme}://127.0.0.1:{port}/door")


@pytest.mark.parametrize("scheme", ["rtsp", "http"])
def test_cancelling_ends_an_opening_that_would_block_for_long(monkeypatch, scheme):
    monkeypatch.setattr(stream, "TIMEOUT", 1000)
    cancel = threading.Event()
    threading.Timer(0.2, cancel.set).start()
    with silent_port(listening=True) as port:
        assert "cancelled" in refusal(f"{scheme}://127.0.0.1:{port}/door", cancel=cancel)


def test_a_stream_that_fell_silent_can_be_closed_and_its_thread_ends(monkeypatch):
    monkeypatch.setattr(stream, "TIMEOUT", 2)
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


def test_the_wait_for_the_next_hls_segment_is_not_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "TIMEOUT", 1)
    options = {"preset": "ultrafast", "g": "50"}
    write_video(tmp_path / "a.m3u8", numbered_frames(150), options=options)
    reloads = count(1)

    def answer(asked):
        if asked.path.endswith(".ts"):
            return send_bytes(asked, (tmp_path / asked.path[1:]).read_bytes())
        segments = "".join(f"#EXTINF:2,\na{n}.ts\n" for n in range(min(next(reloads), 3)))
        playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-MEDIA-SEQUENCE:0\n{segments}"
        return send_bytes(asked, playlist.encode())

    with http_server(answer) as server, open_source(f"{server}/a.m3u8") as source:
        taken = list(takewhile(lambda frame: frame.index < 90, source.frames()))
        assert (source.info.live, source.damage.reconnects) == (True, 0)
    assert not any(frame.after_gap for frame in taken)


def test_segments_that_were_read_are_not_repeated_after_a_reconnection(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "STALL_TIMEOUT", 1.5)
    options = {"preset": "ultrafast", "g": "25"}
    write_video(tmp_path / "a.m3u8", numbered_frames(150), options=options)
    listed = 2

    def answer(asked):
        if asked.path.endswith(".ts"):
            return send_bytes(asked, (tmp_path / asked.path[1:]).read_bytes())
        segments = "".join(f"#EXTINF:2,\na{n}.ts\n" for n in range(listed))
        playlist = f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-MEDIA-SEQUENCE:0\n{segments}"
        return send_bytes(asked, playlist.encode())

    def grow():
        nonlocal listed
        listed = 3

    numbers = []
    with http_server(answer) as server, open_source(f"{server}/a.m3u8") as source:
        source.while_lost = grow
        for frame in source.frames():
            numbers.append(number_of(frame.bgr()))
            if numbers[-1] > 120:
                break
        assert source.damage.reconnects >= 1
    assert numbers == sorted(set(numbers))


def test_an_unknown_scheme_is_refused():
    assert "rstp:// cannot be read; use one of rtsp" in refusal("rstp://127.0.0.1/door")
