"""A recorder's consecutive files, as one recording."""

import threading
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from tests.footage import read_video, square_scene, write_video
from tests.made_up import read_table
from tests.running.running import OUT, Watcher, batch, index, statuses, table
from vision_app import Line, Settings
from vision_app._choices import Grouping, Selection
from vision_app._running import run_batch

OPTIONS = {"continuous": True, "save": ("csv", "mask")}


@pytest.fixture
def recorder(tmp_path, monkeypatch):
    """Three files. The square arrives in the first and stands still through the others."""
    monkeypatch.chdir(tmp_path)
    frames = square_scene(180, size=(96, 64), appears=50, side=16, speed=0)
    for number in range(3):
        write_video(f"in/{number}.mp4", frames[60 * number : 60 * (number + 1)])
    return "in"


def masks(name, out=OUT):
    return np.array(read_video(Path(out) / name / "mask.mkv", "gray")[0])


def test_an_object_that_came_in_one_file_is_still_seen_in_the_next(recorder):
    batch(recorder, **OPTIONS)
    batch(recorder, out="apart", save=("mask",))
    assert (masks("1")[:, 20:28, 14:22] == 255).all()
    assert not (masks("1", "apart") == 255).any()


def test_a_resumed_run_gives_the_masks_of_an_unbroken_one(recorder):
    batch(recorder, out="unbroken", **OPTIONS)
    cancel = threading.Event()
    watcher = Watcher(starting=lambda job: "1" in job.source and cancel.set())
    assert statuses(batch(recorder, observer=watcher, cancel=cancel, **OPTIONS))[2] == "interrupted"
    (OUT / "1/summary.json").unlink(missing_ok=True)
    assert statuses(batch(recorder, **OPTIONS)) == ["skipped", "done", "done"]
    for name in "012":
        assert np.array_equal(masks(name), masks(name, "unbroken"))
        assert table(name) == table(name, "unbroken")


def test_redoing_one_file_leaves_the_later_ones_finished(recorder):
    batch(recorder, **OPTIONS)
    (OUT / "0/summary.json").unlink()
    assert statuses(batch(recorder, **OPTIONS)) == ["done", "skipped", "skipped"]


def test_the_model_passes_over_a_bad_file(recorder):
    Path("in/0b.mp4").write_bytes(b"")
    assert statuses(batch(recorder, **OPTIONS)) == ["done", "failed", "done", "done"]
    assert (masks("1")[0] == 255).any()


def test_a_result_that_followed_other_files_needs_overwrite(recorder):
    batch("in/0.mp4", "in/2.mp4", **OPTIONS)
    outcomes = batch(recorder, **OPTIONS)
    assert statuses(outcomes) == ["skipped", "done", "failed"]
    assert "--overwrite" in outcomes[2].error


def test_a_file_that_cannot_be_written_holds_up_those_that_need_its_model(recorder):
    OUT.mkdir()
    (OUT / "1").write_text("in the way")
    outcomes = batch(recorder, **OPTIONS)
    assert statuses(outcomes) == ["done", "failed", "failed"]
    assert "needs the model from" in outcomes[2].error
    (OUT / "1").unlink()
    assert statuses(batch(recorder, **OPTIONS)) == ["skipped", "done", "done"]


GATE = Settings(line=[Line(points=((0.5, 0), (0.5, 1)))], scene_width=8)
JOINED = {"continuous": True, "save": ("csv", "tracks"), "settings": GATE}
WALK = square_scene(140, appears=50, leaves=112)


def cut(*starts, names=None):
    """One walk, in files that begin at these frames."""
    for number, (first, end) in enumerate(pairwise([*starts, len(WALK)])):
        write_video(f"in/{names[number] if names else number}.mp4", WALK[first:end])
    return "in"


def tables(out=OUT):
    return {name: read_table(Path(out) / f"{name}.csv") for name in ("events", "tracks", "counts")}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("starts", [(0, 52), (0, 70, 78, 81, 100), (0, 118, 135)])
def test_what_spans_a_cut_has_one_row(here, starts):
    outcomes = batch(cut(*starts), grouping=Grouping(lambda crop: "box"), **JOINED)
    (event,), (track,), counts = tables().values()
    assert (event["source"], event["first_frame"], event["last_frame"]) == ("in/0.mp4", "50", "111")
    assert (float(track["start"]), float(track["end"])) == (2, 4.44)
    assert float(track["speed_m_s"]) == pytest.approx(2.5, rel=0.1)
    assert (event["label"], track["label"]) == ("box", "box")
    assert sum(int(row["count"]) for row in counts) == 1
    assert sum(each.summary.lines["line 1"]["right"] for each in outcomes) == 1
    assert sum(int(row["events"]) for row in index()) == 1


def test_files_that_come_one_by_one_give_what_one_run_gives(here):
    files = sorted(Path(cut(0, 70, 78, 100, 125)).iterdir())
    options = JOINED | {"grouping": Grouping(lambda crop: "box")}
    batch(*files, out="unbroken", **options)
    for count in range(1, len(files) + 1):
        assert statuses(batch(*files[:count], **options)) == [*["skipped"] * (count - 1), "done"]
    for path in Path("unbroken").rglob("*.csv"):
        assert path.read_bytes() == (OUT / path.relative_to("unbroken")).read_bytes(), path


@pytest.mark.parametrize(
    ("second", "events"), [("02-59-59", 1), ("03-00-00", 1), ("03-00-20", 2), ("02-00-00", 1)]
)
def test_the_clocks_tell_a_gap_from_a_cut(here, second, events):
    cut(0, 75, names=["a 2027-10-31_02-59-57", f"b 2027-10-31_{second}"])
    batch("in", **JOINED)
    assert len(tables()["events"]) == events


def test_a_bad_file_without_a_clock_is_a_gap(here):
    Path(cut(0, 80), "0b.mp4").write_bytes(b"")
    batch("in", **JOINED)
    assert len(tables()["events"]) == 2


@pytest.mark.parametrize("names", [None, ["2001-01-01_00-00-10", "2001-01-01_00-00-12"]])
def test_a_given_clock_dates_the_later_files_too(here, names):
    clock = Selection(clock=datetime(2027, 5, 6, 7))
    run_batch([cut(0, 45, names=names)], OUT, GATE, {"csv"}, clock, continuous=True)
    (event,) = tables()["events"]
    assert event["clock"].startswith("2027-05-06T07:00:02.")


def test_lost_detections_are_an_error_and_not_a_silent_cut(here):
    batch(f"{cut(0, 80)}/0.mp4", **JOINED)
    (OUT / "0/continuous.jsonl.gz").unlink()
    assert "missing or damaged; add --overwrite" in batch("in", **JOINED)[1].error
