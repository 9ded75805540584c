"""The subspace rests until the scene changes, and then says how."""

import cv2
import numpy as np
import pytest
from scipy.linalg import subspace_angles

from tests.model.scenes import DARK, RED, Stage, overlap, share, waves
from vision_app import Settings
from vision_app._model import BackgroundModel

ACROSS, DOWN = np.meshgrid(np.linspace(0, 1, 320), np.linspace(0, 1, 240))


def lamp(x, y):
    return 1 + 0.7 * np.exp(-((ACROSS - x) ** 2 + (DOWN - y) ** 2) / 0.03)[..., None]


def distances(stage, pictures):
    return [(stage.show(picture), stage.subtractor.distance)[1] for picture in pictures]


def walk(stage, frames, on=None):
    return (stage.with_box(5 * step % 290, 150, on=on)[0] for step in range(frames))


def test_subspace_rests_while_people_pass_and_jumps_for_a_lamp():
    stage = Stage()
    distances(stage, walk(stage, 150))
    before, resting = stage.subtractor.basis, distances(stage, walk(stage, 300))
    assert np.linalg.norm(subspace_angles(before, stage.subtractor.basis)) < 0.02
    lit = stage.background * lamp(0.15, 0.2)
    assert max(distances(stage, walk(stage, 40, lit))) > 1000 * max(resting)


def test_distance_has_no_ripple_where_one_part_is_noisier():
    stage = Stage().settle()
    pictures = (
        stage.background
        + 12 * waves(stage.rng, stage.shape, 2)[..., None] * (DOWN > 0.7)[..., None]
        for _ in range(240)
    )
    by_turn = np.reshape(distances(stage, pictures)[150:], (-1, 3)).mean(axis=0)
    assert by_turn.max() < 1.1 * by_turn.min()


@pytest.mark.parametrize(("rank", "remembers"), [(8, True), (2, False)])
def test_lamps_that_come_on_again_cost_no_move_if_the_rank_has_room(rank, remembers):
    stage = Stage(rank=rank).settle()
    lights = [lamp(0.15, 0.2), 1, lamp(0.8, 0.7), 1]
    first, second = (
        [max(distances(stage, [stage.background * light] * 40)) for light in lights]
        for _ in range(2)
    )
    assert min(first[::2]) > 1
    assert (max(second) < 0.01) == remembers


def test_rolling_bands_are_learned_and_leave_a_walker_visible():
    stage = Stage()
    for step in range(120):
        bands = 1 + 0.2 * np.sin(20 * DOWN + 0.7 * step)[..., None]
        picture, truth = stage.with_box(step, 80) if step > 100 else (stage.background, None)
        mask = stage.show(picture * bands)
        assert step < 55 or (share(mask) == 0 if truth is None else overlap(mask, truth) > 0.85)
        assert step < 80 or stage.subtractor.distance < 0.01


def test_flicker_is_told_while_it_is_learned_and_then_no_more():
    stage, model = Stage(), BackgroundModel(Settings())
    frames = [
        (
            stage.film(stage.background * (1 + 0.2 * np.sin(20 * DOWN + 0.7 * step)[..., None])),
            step / 25,
        )
        for step in range(80)
    ]
    model.start_from(frames)
    changes = [model.track(*frame).change for frame in frames]
    assert {change.kind for change in changes[:40] if change} == {"light"}
    assert not any(changes[40:])


CHANGES = [
    ("light", lambda stage: stage.background / 2),
    ("light", lambda stage: stage.background * lamp(0.15, 0.2)),
    ("light", lambda stage: 1.3 * stage.background[..., 2:] * lamp(0.5, 0.5) * np.ones(3)),
    ("covered", lambda stage: np.full_like(stage.background, 8)),
    ("covered", lambda stage: 60 + 20 * ACROSS[..., None] * np.array([0.5, 0.7, 1])),
    ("blurred", lambda stage: cv2.GaussianBlur(stage.background, (0, 0), 6)),
    ("blurred", lambda stage: cv2.blur(stage.background, (7, 7))),
    ("cut", lambda stage: stage.new_background()),
]


def changes_in(stage, pictures):
    """Each change's kind, and the time that it is said to have begun."""
    model = BackgroundModel(Settings())
    model.start_from((stage.film(stage.background), 0.0) for _ in range(40))
    found = (model.track(stage.film(each), step / 25).change for step, each in enumerate(pictures))
    return [(change.kind, step / 25 - change.ago) for step, change in enumerate(found) if change]


@pytest.mark.parametrize(("kind", "change"), CHANGES)
def test_change_of_scene_is_told_once_with_its_kind_and_time(kind, change):
    stage = Stage()
    told = changes_in(stage, [stage.background] * 50 + [change(stage)] * 100)
    assert told == [(kind, pytest.approx(2, abs=0.5))]


@pytest.mark.parametrize(("kind", "change"), CHANGES[3:7])
def test_view_that_comes_back_is_restored(kind, change):
    stage = Stage()
    pictures = [stage.background] * 30 + [change(stage)] * 60 + [stage.background] * 60
    assert [told for told, _ in changes_in(stage, pictures)] == [kind, "restored"]


def test_large_visitor_and_one_black_frame_are_no_change():
    stage = Stage()
    visit = [stage.with_box(4 * step, 20, 100, 220, DARK)[0] for step in range(70)]
    assert changes_in(stage, [*visit, 0 * stage.background, *[stage.background] * 50]) == []


def test_wind_that_rises_leaves_no_lasting_blob():
    stage = Stage().settle()
    for _ in range(400):
        picture = stage.background.copy()
        picture[60:140, 80:200] += 35 * waves(stage.rng, (80, 120), 5)[..., None]
        mask = stage.show(picture)
    assert share(mask) < 0.001


def test_neighbours_who_walk_side_by_side_are_two_objects():
    stage = Stage().settle()
    for step in range(10):
        left, _ = stage.with_box(100 + 3 * step, 80, 24, 60, DARK)
        stage.show(stage.with_box(130 + 3 * step, 80, 24, 60, DARK, on=left)[0])
    mask = stage.show(
        stage.with_box(160, 80, 24, 60, DARK, on=stage.with_box(130, 80, 24, 60, DARK)[0])[0]
    )
    assert cv2.connectedComponents((mask == 255).view(np.uint8))[0] - 1 == 2


@pytest.mark.parametrize("colour", [RED, DARK])
def test_looking_ahead_finds_what_rests_at_first_and_ignores_what_comes_later(colour):
    stage, model = Stage(), BackgroundModel(Settings())
    resting, truth = stage.with_box(100, 80, colour=colour)
    parked = stage.with_box(200, 150, colour=colour)[0]
    model.start_from((stage.film(resting), 0.0) for _ in range(40))
    later = [resting] * 5 + [stage.new_background()] + [parked * 0.8] * 4
    model.look_ahead(map(stage.film, later))
    for step in range(60):
        assert overlap(model.track(stage.film(resting), step / 25).mask, truth) > 0.9
    assert not model.track(stage.film(stage.background), None).mask.any()


def test_someone_who_comes_close_and_fills_the_view_is_an_object_and_no_change():
    stage, model = Stage(), BackgroundModel(Settings())
    model.start_from((stage.film(stage.background), 0.0) for _ in range(40))
    coat = np.array(RED) + 25 * waves(stage.rng, stage.shape, 12)[..., None]
    for step in range(100):
        width = np.clip(min(25 * step, 25 * (85 - step)), 0, 320)
        picture = np.hstack([coat[:, :width], stage.background[:, width:]])
        found = model.track(stage.film(picture), step / 25)
        assert found.change is None
        assert found.foreground >= 0.9 * width / 320
    assert found.foreground == 0


def test_lens_that_stays_blurred_is_not_restored():
    stage = Stage()
    soft, softer = (cv2.GaussianBlur(stage.background, (0, 0), sigma) for sigma in (4, 9))
    pictures = [stage.background] * 30 + [softer] * 50 + [soft] * 50 + [1.5 * soft] * 50
    assert "restored" not in [kind for kind, _ in changes_in(stage, pictures)]
