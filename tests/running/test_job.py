import os
import pickle
import shutil
import threading
import weakref
from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.footage import backdrop, read_video, square_at, square_scene, write_images, write_video
from tests.made_up import contents, read_summary, read_table
from vision_app._choices import OUTPUTS, Selection
from vision_app._errors import OutputError, SourceError
from vision_app._model import BackgroundModel
from vision_app._running import job as jobs
from vision_app._running.job import Job, Standing, run_job, standing
from vision_app._settings import Region, Settings


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("footage") / "yard.mp4", square_scene())


@pytest.fixture
def job(clip, tmp_path):
    source = shutil.copy2(clip, tmp_path)
    return Job(source, tmp_path / "out", Settings(), frozenset({"csv", "mask"}))


def model_that(action, at_time):
    """A model that does something when it is given a certain frame."""

    class Acting(BackgroundModel):
        def track(self, picture, time, **options):
            if time == pytest.approx(at_time):
                action()
            return super().track(picture, time, **options)

    return Acting(Settings())


def test_every_output_is_written_and_shows_the_square(job):
    reports = []
    summary = run_job(replace(job, save=frozenset(OUTPUTS)), progress=reports.append)
    folder = job.folder
    assert {path.name for path in folder.glob("[!.]*")} == {
        "changes.csv", "tracks.csv", "crossings.csv", "zones.csv", "mot.txt", "excerpts",
        "thumbnail.jpg", "thumbnails", "counts.csv", "crops", "reel.mp4", "unsure.csv",
        "summary.json", "frames.csv", "events.csv", "objects.csv", "mask.mkv", "masks", "clips",
        "overlay.mp4", "distance.png", "report.html", "background.png", "model.npz",
    }  # fmt: skip
    stored = read_summary(folder)
    assert [stored[key] for key in ("version", "width", "height", "frames")] == [3, 160, 120, 100]
    assert stored["complete"] is True
    assert Settings(**stored["settings"]) == job.settings

    masks, _ = read_video(folder / "mask.mkv", "gray")
    x, y, width, height = square_at(80)
    assert not np.any(np.array(masks[:60]) == 255)
    assert (masks[80][y : y + height, x : x + width] == 255).mean() > 0.8
    shares = [float(row["foreground"]) for row in read_table(folder / "frames.csv")]
    assert shares == pytest.approx([(mask == 255).mean() for mask in masks])
    (event,) = read_table(folder / "events.csv")
    assert (event["start"], event["end"]) == ("2.4", "3.96")
    assert np.abs(cv2.imread(str(folder / "background.png")) - backdrop()).mean() < 6

    assert (reports[-1].frames, reports[-1].total, reports[-1].events) == (100, 100, 1)
    assert pickle.loads(pickle.dumps((job, summary))) == (job, summary)


def test_rerun_skips_a_finished_result_even_of_a_moved_source(job, tmp_path):
    assert standing(job) is Standing.NEW
    first = run_job(job)
    before = contents(job.folder)
    moved = shutil.move(job.source, tmp_path / "moved.mp4")
    job = replace(job, source=str(moved), save=frozenset({"csv"}))
    assert standing(job) is Standing.FINISHED
    assert run_job(job) == replace(first, skipped=True)
    assert contents(job.folder) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"settings": Settings(rank=3)}, r"other settings \(rank\)"),
        ({"selection": Selection(every=2)}, r"other settings \(every\)"),
        ({"follows": "another file"}, r"other settings \(continuous\)"),
        ({"save": frozenset({"objects"})}, "without objects.csv"),
    ],
)
def test_another_result_needs_overwrite(job, change, cause):
    run_job(job)
    before, other = contents(job.folder), replace(job, **change)
    assert standing(other) is Standing.CONFLICT
    with pytest.raises(OutputError, match=f"{cause}; add --overwrite"):
        run_job(other)
    assert contents(job.folder) == before
    run_job(replace(other, overwrite=True))
    assert standing(other) is Standing.FINISHED


def test_a_result_of_other_code_or_fitted_values_is_not_taken_for_done(job, monkeypatch):
    run_job(job)
    before = contents(job.folder)
    monkeypatch.setattr(jobs, "code_digest", lambda: "refitted")
    with pytest.raises(OutputError, match="or of its model; add --overwrite"):
        run_job(job)
    assert contents(job.folder) == before


def test_a_rerun_discards_the_replacement_that_a_stopped_run_left(job):
    run_job(job)
    before, cancel = contents(job.folder), threading.Event()
    run_job(replace(job, overwrite=True), model=model_that(cancel.set, 0.4), cancel=cancel)
    assert (job.folder / "replacement.partial/frames.csv").exists()
    assert run_job(job).skipped
    assert contents(job.folder) == before and not (job.folder / "replacement.partial").exists()


def test_changed_video_or_image_folder_is_noticed(job, tmp_path):
    run_job(job)
    os.utime(job.source, (1, 1))
    assert standing(job) is Standing.CONFLICT

    images = write_images(tmp_path / "images", square_scene(5))
    job = replace(job, source=str(images), folder=tmp_path / "other")
    run_job(job)
    assert standing(job) is Standing.FINISHED
    write_images(images, square_scene(1), first=5)
    assert standing(job) is Standing.CONFLICT


def test_cancelled_job_is_readable_and_is_redone(job):
    cancel = threading.Event()
    job = replace(job, save=job.save | {"overlay"})
    summary = run_job(job, model=model_that(cancel.set, 2.8), cancel=cancel)
    assert (summary.complete, summary.frames, summary.events) == (False, 71, 1)
    assert [len(read_video(job.folder / name)[0]) for name in ("mask.mkv", "overlay.mp4")] == [
        71
    ] * 2
    assert standing(job) is Standing.CUT_OFF
    assert run_job(job).frames == 100


def test_cancelling_is_how_a_live_source_ends(job, monkeypatch):
    def open_as_live(spec, opener=jobs.open_source, **options):
        source = opener(spec, **options)
        source.info = replace(source.info, live=True, seekable=False)
        return source

    monkeypatch.setattr(jobs, "open_source", open_as_live)
    cancel = threading.Event()
    summary = run_job(job, model=model_that(cancel.set, 2.8), cancel=cancel)
    assert (summary.complete, summary.frames) == (True, 71)


def test_source_that_fails_midway_keeps_its_frames_but_is_not_complete(job):
    def fail():
        raise SourceError("the disk went away")

    with pytest.raises(SourceError, match="went away"):
        run_job(job, model=model_that(fail, 2.0))
    stored = read_summary(job.folder)
    assert (stored["complete"], stored["frames"]) == (False, 50)


def test_start_beyond_the_end_says_so_and_writes_nothing(job):
    with pytest.raises(SourceError, match=r"no frames from 0:09.00 on; it is 0:04.00 long"):
        run_job(replace(job, selection=Selection(start=9)))
    assert not job.folder.exists()


def test_results_never_land_on_their_own_source(job, tmp_path):
    images = write_images(tmp_path / "images", square_scene(3))
    run_job(job)
    for source, folder in ((images, images), (job.folder / "mask.mkv", job.folder)):
        with pytest.raises(OutputError, match="land on the source"):
            run_job(replace(job, source=str(source), folder=folder, overwrite=True))


def test_saved_model_carries_on_as_if_never_stopped(job, tmp_path):
    run_job(job)
    first = replace(job, folder=tmp_path / "a", selection=Selection(end=3), save={"model"})
    run_job(first)
    model = first.folder / "model.npz"
    run_job(replace(job, folder=tmp_path / "b", selection=Selection(start=3), model=model))
    assert read_table(tmp_path / "b/frames.csv") == read_table(job.folder / "frames.csv")[75:]


def test_only_a_few_frames_are_alive_at_any_time(job, tmp_path):
    source = write_video(tmp_path / "long.mp4", square_scene(leaves=70, speed=6) * 6)
    alive, counts = weakref.WeakValueDictionary(), []

    class Counting(BackgroundModel):
        def track(self, picture, time, **options):
            detection = super().track(picture, time, **options)
            alive[time] = detection.mask
            counts.append(len(alive))
            return detection

    job = replace(job, source=str(source), save=frozenset(OUTPUTS))
    assert run_job(job, model=Counting(Settings())).events == 6
    assert max(counts) < 15


@pytest.mark.parametrize("names", [(), ("top",), ("top", "bottom")])
def test_tables_are_the_same_with_and_without_masks(job, tmp_path, names):
    halves = {"top": (0, 0.6), "bottom": (0.6, 1)}
    watch = [
        Region(name=name, points=[(0, y), (1, y), (1, end), (0, end)])
        for name, (y, end) in halves.items()
        if name in names
    ]
    job = replace(job, settings=Settings(watch=watch), save=frozenset({"csv", "objects"}))
    run_job(job)
    run_job(replace(job, folder=tmp_path / "drawn", save=job.save | {"mask"}))
    for table in ("frames.csv", "objects.csv", "events.csv"):
        assert read_table(job.folder / table) == read_table(tmp_path / "drawn" / table)
    (event,) = read_table(job.folder / "events.csv")
    assert event["region"] == ("top" if names else "")
