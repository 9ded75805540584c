"""A live source's results: written as they happen, and fit to be killed at any moment."""

import errno
import shutil
from contextlib import contextmanager
from pathlib import Path

import av
import numpy as np
import pytest

from tests.footage import RATE, number_of, numbered_frames, read_video, write_video
from tests.made_up import (
    BOX,
    Detected,
    contents,
    detection,
    numbered_results,
    open_writer,
    read_summary,
    read_table,
    result,
    write_results,
)
from tests.results.videos.test_excerpts import H264, PADDING, film, tone_time
from tests.sources.reading import wait_until
from tests.sources.servers import http_server, send_bytes
from tests.windows import hold_open
from vision_app._detection import SceneChange
from vision_app._results import Results, writer
from vision_app._results.recovery import CUT_OFF, recover
from vision_app._sources import Damage, open_source


@contextmanager
def streamed(video, *active):
    """Results of a video that comes over the network, with an object in those ranges of frames."""
    with (
        http_server(lambda asked: send_bytes(asked, video.read_bytes())) as server,
        open_source(f"{server}/{video.name}") as source,
    ):
        yield (
            Detected(frame, detection(*[BOX] * any(frame.index in span for span in active)))
            for frame in source.frames()
        )


def numbers_in(path):
    return [number_of(frame) for frame in read_video(path)[0]]


def as_if_killed(folder):
    """A copy holds just what had reached the system."""
    return shutil.copytree(folder, folder.with_name("killed"))


@pytest.fixture(autouse=True)
def checkpoint_with_each_frame(monkeypatch):
    monkeypatch.setattr(writer, "_CHECKPOINT_IN_EVENT", 0)


@pytest.mark.parametrize(
    ("name", "codec", "sound", "options", "suffix"),
    [
        ("a.ts", "libx264", "aac", H264, ".ts"),
        ("a.flv", "libx264", "aac", H264, ".mp4"),
        ("a.nut", "libx264", "pcm_alaw", H264, ".mov"),
        ("b.mkv", "mjpeg", "pcm_s16le", {}, ".mkv"),
    ],
)
def test_a_streams_excerpts_are_its_own_pictures_and_sound_though_frames_are_dropped(
    tmp_path, name, codec, sound, options, suffix
):
    video = film(tmp_path / name, codec, sound, options)
    with (
        streamed(video, range(70, 90), range(130, 200)) as results,
        open_writer(tmp_path / "out", {"excerpts"}, settings=PADDING) as recording,
    ):
        for item in results:
            if item.frame.index % 2 == 0:
                recording.write(item)
        assert recording.finish(None, Damage()).warnings == ()
    paths, originals = sorted(tmp_path.glob("out/excerpts/*")), read_video(video)[0]
    assert [path.name for path in paths] == [f"event-000{n}{suffix}" for n in (1, 2)]
    for path, (first, last) in zip(paths, [(60, 107), (120, 198)], strict=True):
        frames, numbers = read_video(path)[0], numbers_in(path)
        assert first - (1 if suffix in (".mp4", ".mov") else 25) <= numbers[0] <= first + 1
        assert set(range(numbers[0], last + 1)) <= set(numbers)
        assert numbers[-1] <= last + 5
        assert all(np.array_equal(f, originals[n]) for f, n in zip(frames, numbers, strict=True))
    shown = read_video(paths[0])[1][numbers_in(paths[0]).index(75)]
    assert tone_time(paths[0]) - shown == pytest.approx(
        tone_time(video) - read_video(video)[1][75], abs=0.06
    )


def test_a_stream_that_was_joined_between_key_frames_gives_excerpts(tmp_path):
    options = H264 | {"g": "50", "bf": "0"}
    video = write_video(tmp_path / "a.ts", numbered_frames(200), options=options)
    video.write_bytes(video.read_bytes()[188 * 15 :])
    with (
        streamed(video, range(60, 90)) as results,
        open_writer(tmp_path / "out", {"excerpts"}, settings=PADDING) as recording,
    ):
        shown = {}
        for item in results:
            shown[item.frame.index] = number_of(item.frame.bgr())
            recording.write(item)
    assert {shown[60], shown[89]} <= set(numbers_in(tmp_path / "out/excerpts/event-0001.mp4"))


def test_frames_without_packets_are_encoded(tmp_path):
    write_results(tmp_path, numbered_results(200, range(70, 90)), {"excerpts"}, settings=PADDING)
    numbers = numbers_in(tmp_path / "excerpts/event-0001.mp4")
    assert numbers == list(range(numbers[0], numbers[-1] + 1))
    assert (numbers[0], numbers[-1]) == pytest.approx((60, 109), abs=1)


def test_an_event_that_is_taken_back_leaves_no_excerpt_and_no_row(tmp_path):
    folder = tmp_path / "out"
    with open_writer(folder, {"csv", "excerpts"}) as recording:
        for item in numbered_results(70, range(50, 70)):
            recording.write(item)
        assert len(list(folder.glob("excerpts/*"))) == 1
        recording.write(result(70, change=SceneChange("light", 0.1, 0.8)))
        assert not list(folder.glob("excerpts/*"))
        assert not Results.open(as_if_killed(folder)).events


@pytest.mark.parametrize("last", [85, 190])
@pytest.mark.parametrize(
    ("name", "codec"), [("a.ts", "libx264"), ("a.flv", "libx264"), ("a.mkv", "mjpeg")]
)
def test_after_a_kill_the_open_event_has_its_row_and_its_videos_play(tmp_path, name, codec, last):
    video = film(tmp_path / name, codec, "aac", H264 | {"g": "250"} if codec == "libx264" else {})
    folder, save = tmp_path / "out", {"csv", "excerpts", "clips", "overlay", "mask"}
    with streamed(video, range(70, 200)) as results, open_writer(folder, save) as recording:
        for item in results:
            recording.write(item)
            if item.frame.index == last:
                break
        wait_until(lambda: all(video._queue.empty() for video in recording._videos))
        killed = as_if_killed(folder)
    with (killed / "frames.csv").open("a") as table:
        table.write("999,1")
    recover(killed)
    (event,) = read_table(killed / "events.csv")
    assert (float(event["start"]), int(event["last_frame"])) == (70 / RATE, last)
    assert len(read_table(killed / "frames.csv")) == last + 1
    summary = read_summary(killed)
    assert (summary["events"], summary["complete"], summary["warnings"]) == (1, False, [CUT_OFF])
    for path in (*killed.glob("*/event-0001.*"), killed / "overlay.mp4"):
        assert numbers_in(path)[-1] >= last - RATE, path
    assert len(list(killed.glob("*/event-0001.*"))) == 2
    assert len(read_video(killed / "mask.mkv")[0]) >= last - RATE


def test_recovery_that_is_cut_off_itself_adds_the_row_once(tmp_path):
    with open_writer(tmp_path / "out", {"csv"}) as recording:
        for item in numbered_results(70, range(50, 70)):
            recording.write(item)
        killed = as_if_killed(tmp_path / "out")
    checkpoint = (killed / ".vision-app-checkpoint.json").read_bytes()
    recover(killed)
    recovered = contents(killed)
    (killed / "summary.json").unlink()
    (killed / ".vision-app-checkpoint.json").write_bytes(checkpoint)
    recover(killed)
    assert contents(killed) == recovered


def test_recovery_counts_the_events_that_an_old_checkpoint_missed(tmp_path):
    name = ".vision-app-checkpoint.json"
    with open_writer(tmp_path / "out", {"csv"}) as recording:
        for item in numbered_results(200, range(50, 70), range(130, 150)):
            recording.write(item)
            if item.frame.index == 65:
                old = (tmp_path / "out" / name).read_bytes()
        killed = as_if_killed(tmp_path / "out")
    (killed / name).write_bytes(old)
    opened = Results.open(killed)
    assert opened.summary.events == len(opened.events) == 2


def test_a_recording_opens_while_it_goes_on_and_is_left_as_it_is(tmp_path):
    with open_writer(tmp_path, {"csv"}) as recording:
        for item in numbered_results(150, range(20, 40), range(120, 150)):
            recording.write(item)
        before, opened = contents(tmp_path), Results.open(tmp_path)
        assert [event.first_frame for event in opened.events] == [20, 120]
        assert (opened.summary.complete, contents(tmp_path)) == (False, before)


def test_losing_the_source_ends_the_event_and_its_excerpt_at_once(tmp_path):
    with open_writer(tmp_path, {"csv", "excerpts"}) as recording:
        for item in numbered_results(70, range(50, 70)):
            recording.write(item)
        assert len(recording.lose().events) == 1
        assert len(read_table(tmp_path / "events.csv")) == 1
        assert numbers_in(tmp_path / "excerpts/event-0001.mp4")[-1] == 69
        assert "was lost" in Results.open(tmp_path).summary.warnings[0]
        summary = recording.finish(None, Damage(lost=True))
    assert "had not come back" in summary.warnings[0]
    assert [row["kind"] for row in read_table(tmp_path / "changes.csv")] == ["lost"]


def test_a_full_disk_costs_video_and_rows_wait_for_room(tmp_path, monkeypatch):
    class Filling:
        def __init__(self, file):
            self._file = file

        def write(self, data):
            if is_full:
                raise OSError(errno.ENOSPC, "No space left on device")
            return self._file.write(data)

        def __getattr__(self, name):
            return getattr(self._file, name)

        def __enter__(self):
            return self

        def __exit__(self, *failure):
            self._file.close()

    def open_filling(path, *arguments, real=Path.open, **options):
        file = real(path, *arguments, **options)
        return Filling(file) if options.get("buffering") == 0 else file

    monkeypatch.setattr(Path, "open", open_filling)
    faults, is_full = [], False
    with open_writer(tmp_path, {"csv", "excerpts"}, on_fault=faults.append) as recording:
        for item in numbered_results(400, range(50, 80), range(300, 330)):
            is_full = 40 < item.frame.index < 250
            recording.write(item)
        summary = recording.finish(None, Damage())
    assert [row["first_frame"] for row in read_table(tmp_path / "events.csv")] == ["50", "300"]
    assert len(read_table(tmp_path / "frames.csv")) == 400
    (excerpt,) = tmp_path.glob("excerpts/*")
    with av.open(excerpt) as container:
        assert (excerpt.name, container.duration > 0) == ("event-0002.mp4", True)
    assert summary.warnings == tuple(faults)
    assert ["No space" in fault for fault in faults] == [True, True]


def test_a_checkpoint_that_is_open_elsewhere_does_not_end_the_recording(tmp_path, monkeypatch):
    frames = numbered_results(70, range(50, 70))
    with open_writer(tmp_path / "out", {"csv"}) as recording:
        with monkeypatch.context() as patch:
            hold_open(patch, tmp_path / "out/.vision-app-checkpoint.json")
            for item in frames[:-1]:
                recording.write(item)
        recording.write(frames[-1])
        assert Results.open(as_if_killed(tmp_path / "out")).events[0].last_frame == 69
        hold_open(monkeypatch, tmp_path / "out/.vision-app-checkpoint.json")
        summary = recording.finish(None, Damage())
    assert (summary.complete, summary.frames, summary.warnings) == (True, 70, ())
    assert len(Results.open(tmp_path / "out").events) == 1


def test_opening_a_killed_recording_leaves_its_event_to_be_announced_once(tmp_path):
    with open_writer(tmp_path / "out", {"csv"}) as recording:
        for item in numbered_results(70, range(50, 70)):
            recording.write(item)
        killed = as_if_killed(tmp_path / "out")
    assert [len(Results.open(killed).events) for _ in range(2)] == [1, 1]
    assert (recover(killed).last_frame, recover(killed)) == (69, None)
