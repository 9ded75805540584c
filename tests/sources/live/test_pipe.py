"""Standard input and named pipes."""

import io
import os
import sys
import threading
import time
from contextlib import contextmanager, suppress
from itertools import islice

import av
import numpy as np
import pytest

from tests.footage import numbered_frames, write_video
from tests.sources.reading import in_step, listing, read_whole, refusal, wait_until
from vision_app._sources import Damage, open_source
from vision_app._sources.live import pace, pipe

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="pipes cannot time out there")

_NOISE = np.random.default_rng(0).integers(0, 40, (60, 128, 192, 3), np.uint8)
FRAMES = list(numbered_frames(60, (192, 128)) + _NOISE)  # more than a pipe holds


@pytest.fixture(autouse=True)
def brief_look_at_the_pace(monkeypatch):
    monkeypatch.setattr(pace, "_WINDOW", 0.5)


def frame_by_frame(data, rate, burst):
    with av.open(io.BytesIO(data)) as container:
        starts = [packet.pos for packet in container.demux() if packet.size][1:]
    began = time.monotonic()
    for number, (start, end) in enumerate(zip([0, *starts], [*starts, None], strict=True)):
        time.sleep(max(began + number // burst * burst / rate - time.monotonic(), 0))
        yield data[start:end]


@pytest.fixture
def piped(monkeypatch):
    @contextmanager
    def piping(data, *, then_stall=False, rate=None, burst=1):
        def write():
            with suppress(BrokenPipeError), open(writing, "wb", buffering=0) as file:  # noqa: PTH123
                file.writelines(frame_by_frame(data, rate, burst) if rate else [data])
                finished.wait(None if then_stall else 0)

        (reading, writing), finished = os.pipe(), threading.Event()
        threading.Thread(target=write, daemon=True).start()
        with os.fdopen(reading) as stdin:
            monkeypatch.setattr(sys, "stdin", stdin)
            try:
                yield
            finally:
                finished.set()

    return piping


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.h264", "a.avi", "a.flv"])
def test_a_piped_file_loses_no_frame_to_a_slow_consumer(tmp_path, piped, name):
    with piped(write_video(tmp_path / name, FRAMES).read_bytes()), open_source("-") as source:
        reading = source.frames()
        first = next(reading)
        time.sleep(0.08)
        assert listing([first, *reading]) == in_step(range(60))
    assert (source.info.name, source.info.live, source.damage) == ("stdin", False, Damage())


@pytest.mark.parametrize(("name", "burst"), [("a.ts", 1), ("a.h264", 10)])
def test_a_piped_camera_drops_frames_for_a_slow_consumer_and_may_end(
    tmp_path, piped, monkeypatch, name, burst
):
    monkeypatch.setattr(pace, "_TOLERANCE", 0.5)  # for a loaded machine
    data = write_video(tmp_path / name, FRAMES).read_bytes()
    with piped(data, rate=25, burst=burst), open_source("-") as source:
        assert source.info.live
        reading = source.frames()
        first = next(reading)
        wait_until(lambda: source.damage.dropped >= 40)
        rest = list(reading)
    assert (first.index, rest[-1].index, rest[-1].time) == (0, 59, pytest.approx(59 / 25))
    assert source.damage == Damage(dropped=59 - len(rest))


@pytest.mark.parametrize("rate", [15, 60])
def test_a_file_that_trickles_in_is_not_taken_for_a_camera(tmp_path, piped, rate):
    data = write_video(tmp_path / "a.ts", FRAMES * 2).read_bytes()
    with piped(data, rate=rate), open_source("-") as source:
        assert not source.info.live


def test_what_a_silent_writer_has_sent_is_not_held_up(tmp_path, piped, monkeypatch):
    monkeypatch.setattr(pipe, "TIMEOUT", 3600)
    data = write_video(tmp_path / "a.ts", FRAMES).read_bytes()
    with piped(data, then_stall=True), open_source("-") as source:
        assert listing(islice(source.frames(), 50)) == in_step(range(50))
    assert source.damage == Damage()


def test_a_named_pipe_is_read_like_standard_input(tmp_path):
    data, fifo = write_video(tmp_path / "a.mkv", FRAMES).read_bytes(), tmp_path / "door.mkv"
    os.mkfifo(fifo)
    threading.Timer(0.2, fifo.write_bytes, [data]).start()
    frames, source = read_whole(fifo)
    assert (listing(frames), source.info.name) == (in_step(range(60)), "door")


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (b"<html>Sign in</html>", "web page"), (b"\0\0\0\x08ftyp" * 9, "unfinished")],
)
def test_what_is_no_video_is_refused(piped, data, cause):
    with piped(data):
        message = refusal("-")
    assert message.startswith("standard input: ") and cause in message


def test_silence_times_out(piped, monkeypatch):
    monkeypatch.setattr(pipe, "TIMEOUT", 0.2)
    with piped(b"", then_stall=True):
        assert "timed out" in refusal("-")


def test_a_writer_that_stalls_ends_the_recording_early(tmp_path, piped, monkeypatch):
    monkeypatch.setattr(pipe, "TIMEOUT", 0.6)
    with piped(write_video(tmp_path / "a.ts", FRAMES).read_bytes(), then_stall=True):
        frames, source = read_whole("-")
    assert (listing(frames), source.damage) == (in_step(range(60)), Damage(ends_early=True))


def test_cancelling_ends_a_wait_for_the_writer(piped, monkeypatch):
    monkeypatch.setattr(pipe, "TIMEOUT", 3600)
    cancel = threading.Event()
    threading.Timer(0.2, cancel.set).start()
    with piped(b"", then_stall=True):
        assert "cancelled" in refusal("-", cancel=cancel)
