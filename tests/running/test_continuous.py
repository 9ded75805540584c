"""One model through a recorder's consecutive files."""

import threading
from pathlib import Path

import numpy as np
import pytest

from tests.footage import read_video, square_scene, write_video
from tests.running.running import OUT, Watcher, batch, statuses, table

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
