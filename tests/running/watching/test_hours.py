"""Results roll over, and what is announced agrees with them."""

import errno
import shutil
from datetime import datetime, timedelta, timezone
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.footage import read_video
from tests.made_up import detection, read_table
from tests.running.watching.scripted import TEN, Scripted, busy, outage, quiet
from tests.sources.reading import wait_until
from vision_app._analysis.lines import LineCounter
from vision_app._detection import SceneChange
from vision_app._errors import OutputError
from vision_app._results.folder import locked
from vision_app._running.watching import rollover, watching
from vision_app._settings import Line

BEFORE_TEN = TEN - timedelta(seconds=20)


def test_a_new_folder_begins_on_the_hour_and_counts_from_zero(tmp_path):
    run = Scripted(tmp_path, BEFORE_TEN).run(quiet(0, 30), busy(30, 33), quiet(33, 40))
    assert run.names() == ["09-59-40", "10-00-00"]
    first, second = run.hours()
    assert (first.summary.frames, second.summary.frames, first.events) == (100, 100, [])
    assert first.summary.complete and second.summary.complete
    (event,) = second.events
    assert (event.start, event.first_frame, event.clock) == (10, 50, TEN + timedelta(seconds=10))
    start, end = run.listener.notices
    assert start == {
        "camera": "yard", "type": "event_start", "clock": "2027-03-01T10:00:10.000+01:00",
        "event": 1, "objects": 1, "region": "", "folder": str(second.folder), "version": 1,
        "label": "", "label_score": None,
    }  # fmt: skip
    assert (end["type"], end["duration"], end["status"]) == ("event_end", 2.8, "complete")
    assert end["clock"] == "2027-03-01T10:00:12.800+01:00"
    assert not run.warnings


@pytest.mark.parametrize("start", [12, 19.8], ids=["under way", "not yet confirmed"])
def test_the_hour_waits_for_an_event_and_its_excerpt(tmp_path, start):
    run = Scripted(tmp_path, BEFORE_TEN).run(quiet(0, start), busy(start, 26), quiet(26, 40))
    first, second = run.hours()
    assert [(e.start, e.end) for e in first.events] == [pytest.approx((start, 25.8))]
    assert (second.events, run.told()) == ([], ["event_start", "event_end"])
    times = read_video(first.folder / "excerpts/event-0001.mp4")[1]
    assert times[-1] - times[0] == pytest.approx(1 + 25.8 - start + 2, abs=0.3)


def test_only_an_event_without_end_is_split(tmp_path, monkeypatch):
    monkeypatch.setattr(rollover, "_LONGEST_DELAY", 10)
    run = Scripted(tmp_path, BEFORE_TEN).run(busy(0, 40))
    assert [len(hour.events) for hour in run.hours()] == [1, 1]
    assert run.told() == ["event_start", "event_end"] * 2


def test_an_event_is_announced_with_the_frame_that_makes_it_one(tmp_path):
    run, seen = Scripted(tmp_path), []

    def look():
        (hour,) = tmp_path.glob("yard/*/excerpts")
        seen.append((bool(run.told()), any(hour.iterdir())))

    run.run(quiet(0, 2), *(step for frame in busy(2, 4) for step in ([frame], look)))
    assert set(seen) == {(False, False), (True, True)}


def test_an_event_that_is_taken_back_is_ended_as_withdrawn(tmp_path):
    light = detection(change=SceneChange("light", 0.1, 0.8))
    run = Scripted(tmp_path).run(quiet(0, 2), busy(2, 3), [(3, light)], quiet(3.2, 6))
    assert run.told() == ["event_start", "light", "event_end"]
    assert (run.listener.notices[-1]["status"], run.hours()[0].events) == ("withdrawn", [])


def test_a_crossing_is_announced(tmp_path):
    walk = [(2 + step / 5, detection((4 * step, 20, 16, 16))) for step in range(20)]
    gate = Line(name="gate", points=((0.5, 0), (0.5, 1)))
    run = Scripted(tmp_path).run(quiet(0, 2), walk, quiet(6, 9), line=[gate], save={"tracks"})
    (told,) = [notice for notice in run.listener.notices if notice["type"] == "crossing"]
    (row,) = run.hours()[0].crossings
    assert (told["line"], told["direction"], told["id"]) == ("gate", "right", row.id)
    seconds = (datetime.fromisoformat(told["clock"]) - TEN).total_seconds()
    assert seconds == pytest.approx(row.time, abs=0.002)


def test_an_outage_ends_the_event_and_leaves_no_empty_hours(tmp_path):
    run = Scripted(tmp_path).run(quiet(0, 2), busy(2, 5), outage(5, 9000), quiet(9000, 9002))
    assert run.told() == ["event_start", "lost", "event_end", "restored"]
    assert run.names() == ["10-00-00", "12-30-00"]
    assert [[c.kind for c in hour.changes] for hour in run.hours()] == [["lost"], ["restored"]]
    assert run.listener.online == [True, False, True, False]  # the last as the source ends


@pytest.mark.parametrize(
    ("then", "name"),
    [
        (TEN - timedelta(seconds=600), "10-20-00"),
        (TEN + timedelta(days=400), "10-30-00"),
        (TEN.astimezone(timezone(timedelta(hours=0))) + timedelta(hours=1), "10-30-00-2"),
    ],
    ids=["set back", "set forward", "end of summer time"],
)
def test_a_change_of_the_clock_begins_a_folder_with_true_times(tmp_path, then, name):
    run = Scripted(tmp_path, TEN + timedelta(minutes=30))
    then += timedelta(minutes=30, seconds=-10)
    run.run(quiet(0, 10), lambda: setattr(run, "began", then), quiet(10, 15), busy(15, 18))
    assert run.names() == sorted(["10-30-00", name])
    assert datetime.fromisoformat(run.listener.notices[0]["clock"]) == then + timedelta(seconds=15)


def test_two_starts_in_one_second_get_a_folder_each(tmp_path):
    runs = [Scripted(tmp_path).run(quiet(0, 1), busy(1, 3)) for _ in range(2)]
    assert [len(hour.events) for hour in runs[0].hours()] == [1, 1]


def test_a_camera_that_another_run_watches_is_refused(tmp_path):
    with locked(tmp_path / "yard"), pytest.raises(OutputError, match="another run is writing"):
        Scripted(tmp_path).run(quiet(0, 1))


def test_every_output_can_be_saved(tmp_path):
    save = {"csv", "mask", "overlay", "report", "objects", "tracks", "clips", "model"}
    run = Scripted(tmp_path, BEFORE_TEN).run(quiet(0, 5), busy(5, 8), quiet(8, 25), save=save)
    for hour in run.hours():
        assert {"report.html", "model.npz", "overlay.mp4"} <= set(hour.summary.files)
    assert (len(run.hours()), run.warnings) == (2, [])


def test_a_disk_that_is_nearly_full_gets_rows_but_no_video(tmp_path, monkeypatch):
    def leave(free):
        def step():
            disk.free, before = free, len(looks)
            wait_until(lambda: len(looks) > before + 1)

        return step

    disk, looks = SimpleNamespace(total=10**12, free=10**11), []
    monkeypatch.setattr(watching, "_SWEEP_EVERY", 0.001)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: looks.append(path) or disk)
    run = Scripted(tmp_path).run(
        quiet(0, 2), leave(10**6), busy(2, 4), quiet(4, 10), leave(10**11), busy(10, 12)
    )
    (hour,) = run.hours()
    assert len(hour.events) == run.told().count("event_end") == 2
    assert [path.name for path in hour.folder.glob("excerpts/*")] == ["event-0002.mp4"]
    assert ["no room" in warning for warning in run.warnings] == [True]


def test_with_no_room_for_a_folder_events_are_announced_and_it_is_tried_again(
    tmp_path, monkeypatch
):
    def mkdir(path, *arguments, real=Path.mkdir, **options):
        if run.time < 20:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(path, *arguments, **options)

    run = Scripted(tmp_path)
    monkeypatch.setattr(Path, "mkdir", mkdir)
    run.run(quiet(0, 2), busy(2, 4), quiet(4, 40), busy(40, 42))
    (hour,) = run.hours()
    assert [notice["folder"] for notice in run.listener.notices[::2]] == [None, str(hour.folder)]
    assert len(read_table(hour.folder / "events.csv")) == 1
    assert ["No space left" in warning for warning in run.warnings] == [True]


def test_an_unforeseen_fault_ends_the_event_and_the_camera_is_opened_again(tmp_path):
    def fail_once():
        if not run.warnings:
            raise ZeroDivisionError("of all things")

    run = Scripted(tmp_path)
    run.run(quiet(0, 2), busy(2, 4), fail_once)
    assert run.told() == [
        "event_start",
        "event_end",
        "lost",
        "restored",
        "event_start",
        "event_end",
    ]
    assert run.warnings == ["yard: any: unexpected ZeroDivisionError: of all things"]


def test_a_fault_in_the_analysis_costs_neither_the_camera_nor_the_recording(tmp_path, monkeypatch):
    def break_it():
        monkeypatch.setattr(LineCounter, "follow", lambda *_: 1 / 0)

    run = Scripted(tmp_path).run(
        quiet(0, 2), busy(2, 5), break_it, busy(5, 6), monkeypatch.undo, quiet(6, 9), busy(9, 12),
        line=[Line(points=((0.1, 0), (0.1, 1)))],
    )  # fmt: skip
    (hour,) = run.hours()
    assert (hour.summary.complete, hour.summary.frames) == (True, 60)
    assert [(event.number, event.start) for event in hour.events] == [(1, 2), (2, 9)]
    assert run.told() == ["event_start", "event_end"] * 2
    assert ["ZeroDivisionError" in line for line in (*run.warnings, *hour.summary.warnings)] == [
        1,
        1,
    ]
