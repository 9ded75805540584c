import numpy as np
import pytest

from tests.model.scenes import DARK, RED, WHITE, Stage, overlap, share, waves
from vision_app._model.background.changes import ChangeMonitor, Sign
from vision_app._model.background.survey import UNCHANGED
from vision_app._model.parameters import FITTED

NEW_VIEWS = {
    "cut": lambda stage: stage.new_background(),
    "small bump": lambda stage: np.roll(stage.background, (2, 3), (0, 1)),
    "bump": lambda stage: np.roll(stage.background, (7, 12), (0, 1)),
    "bump under a plain sky": lambda stage: np.roll(stage.background, 12, 1),
}


@pytest.mark.parametrize("rate", [25, 5])
@pytest.mark.parametrize("change", NEW_VIEWS)
def test_new_view_is_learned_within_two_seconds(change, rate):
    stage = Stage()
    if "sky" in change:
        stage.background[:120] = 200
    for step in range(60):
        stage.show(stage.background, timestamp=step / rate)
    view = NEW_VIEWS[change](stage)
    for step in range(60, 60 + 2 * rate):
        mask = stage.show(view, timestamp=step / rate)
    assert share(mask) == 0
    assert stage.finds_a_walker(on=view)


@pytest.mark.parametrize(("textured", "sign"), [(100, Sign.OTHER_VIEW), (60, Sign.NONE)])
def test_texture_that_goes_by_degrees_is_another_view_unless_there_was_little(textured, sign):
    luma, covered = np.full((40, 40), 100, np.float32), np.zeros((40, 40), np.uint8)
    monitor = ChangeMonitor(luma)
    for lost in 0.3, 0.6, 0.9:
        replaced = (np.arange(100) < lost * textured).astype(np.uint8).reshape(10, 10)
        survey = UNCHANGED._replace(replaced=replaced, lost_share=lost)
        monitor.watch(survey, luma, covered, 0.1, FITTED.parameters)
    assert monitor.sign == sign


def test_cut_shows_no_flood():
    stage = Stage().settle()
    view = stage.new_background()
    assert max(share(stage.show(view)) for _ in range(50)) == 0


@pytest.mark.parametrize("level", [0, 128, 255])
@pytest.mark.parametrize("frames", [15, 25, 70])
def test_blank_start_does_not_lock_the_model(level, frames):
    stage = Stage()
    for _ in range(frames):
        assert not stage.subtractor.apply(np.full((240, 320, 3), level, np.uint8)).any()
    assert share(stage.hold(stage.background, 80)) == 0
    assert stage.finds_a_walker()


@pytest.mark.parametrize("rank", [1, 8])
def test_fade_in_from_black_does_not_lock_the_model(rank):
    stage = Stage(rank=rank, noise=0.0)
    stage.hold(0 * stage.background, 50)
    for step in range(100):
        stage.show(stage.background * step / 100)
    assert share(stage.hold(stage.background, 50)) == 0
    assert stage.finds_a_walker()


@pytest.mark.parametrize("frames", [1, 60])
@pytest.mark.parametrize("colour", [0, 255, (0, 255, 0)])
def test_flooded_frames_do_not_lock_the_model(colour, frames):
    stage = Stage().settle()
    stage.hold(np.full_like(stage.background, colour), frames)
    assert share(stage.hold(stage.background, 50)) == 0
    assert stage.finds_a_walker()


def test_grain_that_changes_all_over_does_not_blank_the_mask():
    stage = Stage(noise=0.5)
    old, new = (np.dstack([120 + 3.5 * waves(stage.rng, stage.shape, 2.5)] * 3) for _ in range(2))
    stage.hold(old, 60)
    picture, truth = stage.with_box(40, 80, on=new)
    assert (stage.show(picture)[truth] == 255).mean() > 0.9


def test_object_that_fills_half_the_view_is_no_cut():
    stage = Stage().settle()
    for step in range(40):
        picture, truth = stage.with_box(0, 20, min(20 * step + 20, 200), 200)
        assert overlap(stage.show(picture), truth) > 0.9


@pytest.mark.parametrize(("noise", "texture"), [(2, 0), (10, 0), (10, 5), (14, 3)])
def test_large_object_that_steps_before_a_plain_wall_is_no_bump(noise, texture):
    stage = Stage(noise=noise)
    stage.background = np.dstack([170 + texture * waves(stage.rng, stage.shape, 4)] * 3)
    stage.settle()
    coat = 60 + 30 * waves(stage.rng, (200, 110), 4).reshape(-1, 1)
    for step in range(40):
        picture, truth = stage.with_box(60 + step, 20, 110, 200, coat)
        assert overlap(stage.show(picture), truth) > 0.7


@pytest.mark.parametrize("noise", [2, 10])
@pytest.mark.parametrize("horizon", [0, 70, 125])
def test_cut_is_noticed_though_a_plain_sky_stays_the_same(noise, horizon):
    stage = Stage(noise=noise)
    stage.background, view = (2 * stage.new_background() - 120 for _ in range(2))
    stage.background[:horizon] = view[:horizon] = 200
    assert share(stage.settle().hold(view, 50)) < 0.002


@pytest.mark.parametrize("colour", [RED, WHITE, DARK])
def test_object_present_at_the_start_leaves_no_lasting_ghost(colour):
    stage = Stage()
    stage.hold(stage.with_box(100, 80, colour=colour)[0], 80)
    assert not stage.hold(stage.background, 25).any()
    assert np.abs(stage.subtractor.getBackgroundImage() - stage.background).max() < 25
    assert stage.finds_a_walker(colour=colour)


def fidgeting(stage, x, step, colour=(20, 20, 20)):
    """Someone in checked clothes, who sways on the spot."""
    checks = np.indices((120, 60)) // 5
    clothes = np.array(colour) + 50 * (checks.sum(axis=0) % 2).reshape(-1, 1)
    return stage.with_box(x + round(5 * np.sin(step)), 60, 60, 120, clothes)


@pytest.mark.parametrize("seed", range(3))
def test_ghost_of_someone_who_fidgets_through_the_start_goes_while_it_is_joined_to_them(seed):
    stage, overlaps = Stage(seed=seed), []
    for step in range(45):
        stage.show(fidgeting(stage, 100, step)[0])
    for step in range(50):  # they turn round, and step aside by half their width
        picture, truth = fidgeting(stage, 100 + min(3 * step, 30), step, colour=(20, 20, 150))
        overlaps.append(overlap(stage.show(picture), truth))
    # When their checks line up with the ghost's, they look like the ghost in a red light.
    assert np.median(overlaps[40:]) > 0.8
    errors = np.abs(stage.subtractor.getBackgroundImage() - stage.background)
    assert np.median(errors[70:170, 105:120]) < 25


def test_someone_who_stops_where_the_start_was_busy_stays():
    stage = Stage()
    for step in range(42):
        stage.show(fidgeting(stage, 100, step)[0] if step % 5 < 2 else stage.background)
    picture, truth = stage.with_box(110, 80)
    assert overlap(stage.hold(picture, 100), truth) > 0.9


@pytest.mark.parametrize("colour", [RED, DARK, (165, 165, 165)])
def test_still_object_stays_a_minute_by_default(colour):
    stage = Stage().settle()
    picture, truth = stage.with_box(100, 80, colour=colour)
    for step in range(5 * 61):
        assert overlap(stage.show(picture, timestamp=3 + step / 5), truth) > 0.85


def test_still_object_is_absorbed_on_time_and_leaves_no_ghost():
    stage = Stage(absorb_after=3).settle()
    picture, truth = stage.with_box(100, 80)
    assert overlap(stage.hold(picture, 68), truth) > 0.9
    assert not stage.hold(picture, 17).any()
    assert not stage.hold(stage.background, 25).any()
