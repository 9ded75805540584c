"""Whole jobs with random settings: nothing raises, and every front end gives the same answers."""

import threading
from itertools import chain

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vision_app
from tests import random_jobs
from tests.footage import write_video
from tests.made_up import read_table
from vision_app import Region, Results, Settings
from vision_app._choices import Selection
from vision_app._gui.engine.export import Export, Request
from vision_app._gui.engine.workers import Workers
from vision_app._gui.review.footage import open_footage
from vision_app._gui.review.pool import ReviewPool
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.scan import store
from vision_app._pipeline.scan.recipe import Recipe
from vision_app._results.recorder import Recorder
from vision_app._sources import open_source

SAVE = frozenset({"csv", "tracks", "objects"})
KINDS = "events", "tracks", "crossings", "zones", "changes"


class ReadyKernels:
    def wait(self, cancel):
        return True


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ragged")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store, "scans_folder", lambda: folder / "scans")
        yield [write_video(folder / f"{n}.mp4", random_jobs.ragged_scene(n)) for n in range(3)]


def exported(clip, settings, parent):
    """As the window does it: a scan, and an export that replays the scan."""
    workers, cancel = Workers(), threading.Event()
    footage, source = open_footage(str(clip), Selection(), cancel)
    source.close()
    review = ReviewPool(footage, workers, ReadyKernels().wait).show(Recipe(settings), None).current
    export = Export(Request(footage, review, parent, SAVE), ReadyKernels())
    export.run(cancel)
    workers.cancel()
    assert export.outcome.text.startswith("Exported"), export.outcome.text
    return export.request.folder


def assert_front_ends_agree(clip, settings, folder):
    processed = vision_app.process(clip, folder / "command", settings, save=SAVE)
    window = exported(clip, settings, folder / "window")
    for name in Results.open(window).summary.files:
        assert (window / name).read_bytes() == (processed.folder / name).read_bytes(), name
    results = list(vision_app.analyze(clip, settings))
    for kind in KINDS:
        told = chain.from_iterable(getattr(result, kind) for result in results)
        stored = getattr(processed, kind)
        assert numbers_of(told) == pytest.approx(numbers_of(stored), abs=0.06), kind
    rows = read_table(processed.folder / "frames.csv")
    assert [float(row["foreground"]) for row in rows] == pytest.approx(
        [np.mean(result.mask == 255) for result in results], abs=1e-6
    )
    return processed


def numbers_of(records):
    return sorted(value for each in records for value in each if isinstance(value, int | float))


@hypothesis.settings(max_examples=14)
@given(st.integers(0, 2), random_jobs.settings)
def test_command_library_and_window_agree(clips, tmp_path_factory, number, settings):
    assert_front_ends_agree(clips[number], settings, tmp_path_factory.mktemp("job"))


def test_they_agree_on_objects_that_a_region_cuts(clips, tmp_path):
    middle = Region(points=[(0.35, 0.21), (0.72, 0.21), (0.72, 0.84), (0.35, 0.84)])
    for clip in clips:
        assert assert_front_ends_agree(clip, Settings(watch=[middle], detail=48), tmp_path).zones


@hypothesis.settings(max_examples=10)
@given(st.integers(0, 2), st.dictionaries(st.integers(30, 109), random_jobs.settings, max_size=4))
def test_recording_takes_any_change_of_settings(clips, tmp_path_factory, number, changes):
    with open_source(clips[number]) as source:
        pipeline = Pipeline(Settings(detail=48), source.info.width, source.info.height)
        for frame in source.frames():
            if frame.index in changes:
                pipeline.configure(changes[frame.index])
            if frame.index == 50:
                pipeline.finish()
                recorder = Recorder(source, pipeline, frame, None)
                recorder.open(tmp_path_factory.mktemp("recording"), SAVE | {"overlay"})
            result = pipeline.step(frame)
            if frame.index >= 50:
                recorder.write(result)
        recorder.note(pipeline.finish())
        stored = Results.open(recorder.finish(None).folder)
    summary = stored.summary
    assert (summary.frames, summary.warnings) == (60, ())
    assert stored.settings == pipeline.settings
    assert [event.number for event in stored.events] == list(range(1, summary.events + 1))
    assert all(0 <= event.first_frame <= event.last_frame < 60 for event in stored.events)
    assert all(0 <= track.start <= track.end < 2.4 for track in stored.tracks)
    assert sum(sum(line.values()) for line in summary.lines.values()) == len(stored.crossings)
    assert sum(zone["visits"] for zone in summary.zones.values()) == len(stored.zones)


@pytest.mark.parametrize("part", ["_model", "_analyser"])
def test_fault_is_raised_unless_the_source_is_live(clips, monkeypatch, part):
    def run(on_fault):
        with open_source(clips[0]) as source:
            pipeline = Pipeline(Settings(), 192, 128, on_fault=on_fault)
            for frame in source.frames():
                with monkeypatch.context() as patch:
                    if frame.index == 45:
                        method = "track" if part == "_model" else "add"
                        patch.setattr(getattr(pipeline, part), method, lambda *_, **__: 1 / 0)
                    yield pipeline.step(frame)

    with pytest.raises(ZeroDivisionError):
        list(run(None))
    faults = []
    results = list(run(faults.append))
    assert (len(results), len(faults)) == (110, 1)
    assert results[-1].findings.objects
