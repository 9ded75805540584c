import threading
from dataclasses import replace

import numpy as np
import pytest

from tests.footage import RATE, square_at, square_scene
from tests.sources.reading import wait_until
from vision_app._detection import START_FRAMES
from vision_app._errors import SourceError
from vision_app._model import State
from vision_app._pipeline import reading
from vision_app._pipeline.pipeline import Pipeline
from vision_app._pipeline.reading import Selection, decoding_early
from vision_app._settings import Settings
from vision_app._sources import Damage, Frame, Source, SourceInfo


class Listed(Source):
    damage = Damage()

    def __init__(self, pictures, *, fails_at=None, **kind):
        super().__init__(None)
        self.info = SourceInfo("list", "list", 160, 120, RATE, **kind)
        self.pictures, self.fails_at = pictures, fails_at
        self.passes = self.given = 0

    def frames(self, start=0.0):
        self.passes += 1
        for index, picture in enumerate(self.pictures):
            if index == self.fails_at:
                raise SourceError("list: reading failed")
            if index / RATE >= start:
                self.given += 1
                yield Frame(index, index / RATE, picture)


@pytest.fixture(scope="module")
def scene():
    return square_scene(120, appears=0, speed=4)


def analyse(source, *selection, **options):
    return Pipeline(Settings(), 160, 120).run(source, *selection, **options)


def run(source, *selection):
    return list(analyse(source, Selection(*selection)))


def decoding_threads():
    return [thread for thread in threading.enumerate() if thread.name == "vision-app-decode"]


@pytest.mark.parametrize("seekable", [True, False])
def test_first_frame_gets_a_real_mask(scene, seekable):
    source = Listed(scene, seekable=seekable)
    results = run(source)
    assert [item.frame.index for item in results] == list(range(120))
    x, y, width, height = square_at(0, appears=0)
    assert (results[0].detection.mask[y : y + height, x : x + width] == 255).mean() > 0.7
    assert source.passes == 1


def assert_same(results, others):
    for one, other in zip(results, others, strict=True):
        assert one.frame.index == other.frame.index
        assert np.array_equal(one.detection.mask, other.detection.mask)


@pytest.mark.parametrize("selection", [(), (0.4, None, 2), (0.0, 0.01), (100.0,)])
def test_large_frames_are_read_twice_for_the_same_masks(scene, monkeypatch, selection):
    held = run(Listed(scene, seekable=True), *selection)
    monkeypatch.setattr(reading, "_HELD_PIXELS", 160 * 120 * 5)
    assert_same(run(source := Listed(scene, seekable=True), *selection), held)
    assert source.passes == 2


@pytest.mark.parametrize(("room", "early", "passes"), [(100, START_FRAMES, 1), (5, 5, 2)])
def test_start_is_decoded_before_there_is_a_model(scene, monkeypatch, room, early, passes):
    usual, source = run(Listed(scene, seekable=True)), Listed(scene, seekable=True)
    monkeypatch.setattr(reading, "_HELD_PIXELS", 160 * 120 * room)
    monkeypatch.setattr(reading, "_SPARE_PIXELS", 160 * 120 * room)
    with decoding_early(source, Selection()) as first_pass:
        wait_until(lambda: source.given >= early)
        assert source.given == early
        assert_same(analyse(source, first_pass=first_pass), usual)
    assert source.passes == passes


def test_early_decoding_that_is_never_used_leaves_no_thread(scene):
    with decoding_early(source := Listed(scene, seekable=True), Selection()):
        wait_until(lambda: source.given)
    assert not decoding_threads()


def test_failure_in_early_decoding_reaches_the_caller(scene):
    source = Listed(scene, seekable=True, fails_at=10)
    with decoding_early(source, Selection()) as first_pass, pytest.raises(SourceError):
        next(analyse(source, first_pass=first_pass))


def test_all_but_the_mask_is_the_same_without_masks(scene):
    noise = np.random.default_rng(0).integers(0, 256, (3, 120, 160, 3), np.uint8)
    frames = [*scene, *noise, *scene[:20]]
    kept = run(Listed(frames))
    source = Listed(frames, seekable=True)
    bare = analyse(source, masks=False)
    for one, other in zip(kept, bare, strict=True):
        np.testing.assert_equal(one.detection[1:], other.detection[1:])
        assert not other.detection.mask.size
    assert sum(bool(result.detection.objects) for result in kept) > 50


def test_large_frames_from_a_pipe_are_all_there(scene, monkeypatch):
    monkeypatch.setattr(reading, "_HELD_PIXELS", 160 * 120 * 5)
    assert len(run(source := Listed(scene))) == 120
    assert source.passes == 1


@pytest.mark.parametrize("seekable", [True, False])
def test_selection_takes_each_nth_frame_from_start_to_before_end(scene, seekable):
    results = run(Listed(scene, seekable=seekable), 0.4, 1.0, 5)
    assert [item.frame.index for item in results] == [10, 15, 20]


def test_live_source_is_never_read_ahead(scene):
    source = Listed(scene, live=True)
    results = analyse(source)
    assert next(results).detection.state is State.STARTING
    assert (source.given, decoding_threads()) == (1, [])


def test_live_source_is_told_when_to_stop_waiting(scene):
    run(source := Listed(scene, live=True), 0.0, 0.2)
    assert source.give_up_at == 0.2


def test_closing_ends_the_thread_which_never_ran_far_ahead(scene):
    source = Listed(scene * 10, seekable=True)
    results = analyse(source)
    next(results)
    assert decoding_threads()
    results.close()
    assert not decoding_threads()
    assert source.given < START_FRAMES + 20


def test_frames_in_memory_stay_within_their_room_during_the_start(scene, monkeypatch):
    monkeypatch.setattr(reading, "_SPARE_PIXELS", 160 * 120 * START_FRAMES)
    source = Listed(scene, seekable=True)
    for result in analyse(source, masks=False):
        assert source.given - result.frame.index <= START_FRAMES


@pytest.mark.parametrize("masks", [False, True])
def test_failure_of_the_source_comes_after_its_good_frames(scene, masks):
    source = Listed(scene, seekable=True, fails_at=110)
    results = analyse(source, masks=masks)
    for index in range(110):
        assert next(results).frame.index == index
    with pytest.raises(SourceError, match="reading failed"):
        next(results)
    assert not decoding_threads()


def test_empty_selection_gives_nothing(scene):
    assert run(Listed(scene, seekable=True), 100.0) == []


def test_gap_before_a_frame_that_is_left_out_passes_to_the_next(scene):
    class Paused(Listed):
        def frames(self, start=0.0):
            return (replace(f, after_gap=f.index == 7) for f in super().frames(start))

    assert [r.frame.index for r in run(Paused(scene), 0.0, None, 5) if r.frame.after_gap] == [10]
