from math import inf

import numpy as np
import pytest

import vision_app
from tests.footage import backdrop, square_scene, write_video
from vision_app import Region, Settings
from vision_app._gui.engine.messages import Layer
from vision_app._gui.engine.render import ONLY_A
from vision_app._gui.review.curves import DISTANCE, FOREGROUND
from vision_app._pipeline import suggesting
from vision_app._sources import open_source


@pytest.fixture(scope="module")
def faint(tmp_path_factory):
    """A square that is only just brighter than the scene crosses it from 2.4 s to 4 s."""
    frames = square_scene(150, appears=999)
    for step in range(40):
        frames[60 + step][30:60, 10 + 2 * step :][:, :30] += 25
    return write_video(tmp_path_factory.mktemp("clips") / "faint.mp4", frames)


@pytest.mark.parametrize(
    ("name", "typed", "spans"),
    [
        ("min_area", "0.015", [(2, 3), (9.2, 10.2)]),
        ("event_gap", "3", [(2, 10.2)]),
        ("event_min_length", "2", []),
    ],
)
def test_some_settings_update_the_whole_list_from_the_scan(
    app, visits, scanning, name, typed, spans
):
    app.open(visits, paused=True)
    app.settle()
    app.type_into(app.fields[name].box, typed)
    app.settle()
    assert app.spans == spans
    assert scanning.frames == 300


def test_region_applied_to_the_scan_agrees_with_the_model(new_window, visits):
    settings = Settings(watch=[Region(points=((0.3, 0), (0.6, 0), (0.6, 0.36), (0.3, 0.4)))])
    app = new_window(settings)
    app.open(visits, paused=True)
    app.go_to(60)
    results = [(each.mask == 255).mean() for each in vision_app.analyze(visits, settings)]
    assert app.rows[:, FOREGROUND] == pytest.approx(results, abs=0.003)
    assert (app.picture(Layer.MASK) == 255).mean() == pytest.approx(results[60], rel=0.1)


def test_smallest_object_is_drawn_while_it_is_changed_and_redraws_the_frame(paused):
    paused.go_to(80)
    assert paused.picture(Layer.MASK).any()
    pane, edge = paused.panes[Layer.INPUT], paused.spot(0.5 + 25 / 160, 0.7)
    before = paused.on_screen(pane)[edge.y(), edge.x()].astype(int)
    paused.type_into(paused.fields["min_area"].box, str(60**2 / (160 * 120)))
    assert paused.fields["min_area"].meaning.text() == "About 60×60 pixels"
    assert np.abs(paused.on_screen(pane)[edge.y(), edge.x()] - before).max() > 40
    paused.until(lambda: not paused.picture(Layer.MASK).any())
    paused.until(lambda: (paused.on_screen(pane)[edge.y(), edge.x()] == before).all())


def test_other_settings_preview_this_frame_mark_the_list_stale_and_scan_again(app, faint, scanning):
    app.open(faint, paused=True)
    app.go_to(80)
    assert app.picture(Layer.MASK).any()
    scanning.held_at = 0
    app.type_into(app.fields["sensitivity"].box, "0.1")
    app.until(lambda: app.panes[Layer.INPUT].caption().startswith("Preview"))
    assert not app.picture(Layer.MASK).any()
    assert (len(app.session.events), len(app.session.analysis.events)) == (1, 0)
    assert app.workspace.events.hint.text().startswith("Out of date")
    scanning.held_at = inf
    app.settle()
    assert (app.session.events, app.panes[Layer.INPUT].caption()) == ([], "")

    scanning.frames = 0
    app.fields["sensitivity"].reset.trigger()
    app.settle()
    assert (len(app.session.events), scanning.frames) == (1, 0)


@pytest.mark.parametrize(("name", "typed"), [("rank", "3"), ("rank", "12"), ("detail", "64")])
def test_preview_keeps_the_object_in_the_mask_and_the_residual(paused, scanning, name, typed):
    paused.press("4", "5")
    paused.go_to(80)
    scanning.held_at = 0
    paused.type_into(paused.fields[name].box, typed)
    paused.until(lambda: paused.panes[Layer.INPUT].caption().startswith("Preview"))
    assert (paused.picture(Layer.MASK) == 255).mean() == pytest.approx(0.03, abs=0.01)
    assert paused.picture(Layer.RESIDUAL).max() > 200
    assert len(paused.panes[Layer.BASIS].pictures) == paused.session.settings.rank


def test_two_settings_are_compared_on_the_same_frame_with_curves_and_counts(app, faint):
    app.open(faint, paused=True)
    app.go_to(80)
    app.press("C")
    app.type_into(app.fields["sensitivity"].box, "0.1")
    app.settle()
    first, second = app.workspace.grid.compared[Layer.MASK], app.panes[Layer.MASK]
    assert first.geometry().right() < second.geometry().left()
    assert (first.pictures[0][..., 0].any(), second.pictures[0][..., 0].any()) == (True, False)
    assert (first.pictures[0][..., 2::-1] == ONLY_A).all(axis=2).mean() > 0.02
    assert [side.text() for side in app.workspace.comparison.sides] == [
        "1 object, 1 event   ·   Sensitivity 1",
        "0 objects, 0 events   ·   Sensitivity 0.1",
    ]
    _, one, other = zip(*app.timeline.legend.entries(), strict=True)
    assert one == ("Distance A", "Distance B")
    assert other[0] != other[1]
    app.choose_stretch(4.5, 5.5)
    assert app.workspace.comparison.sides[0].text().startswith("0 objects, 0 events in the stretch")
    app.choose_stretch(3.2, 5.0)  # the square came before it
    assert app.workspace.comparison.sides[0].text().startswith("1 object, 1 event in the stretch")

    app.commands.go_back.trigger()
    assert app.session.settings == Settings()
    assert first.isHidden()


def test_keeping_b_ends_the_comparison_with_its_settings(paused):
    paused.press("C")
    paused.type_into(paused.fields["rank"].box, "3")
    paused.click(paused.workspace.comparison.keep)
    assert (paused.session.settings.rank, paused.session.compared) == (3, None)
    assert paused.panes[Layer.INPUT].isVisible()


def test_file_is_frozen_and_relearned_from_the_playhead_until_that_is_undone(app, tmp_path):
    def shows_scene(seed):
        return np.abs(app.picture(Layer.BACKGROUND) - backdrop(seed=seed)).mean() < 6

    frames = square_scene(100, appears=999) + square_scene(100, appears=999, seed=7)
    app.open(write_video(tmp_path / "cut.mp4", frames), paused=True)
    app.press("3")
    app.go_to(50)
    plain = app.rows
    app.press("F")
    app.go_to(130)
    assert app.window.status.state.text() == "Frozen"
    assert app.rows[50, DISTANCE] > 0 == app.rows[51:, DISTANCE].max()
    assert shows_scene(0)
    app.press("R")
    app.go_to(135)
    assert shows_scene(7)
    app.commands.plain.trigger()
    app.settle()
    assert np.array_equal(app.rows, plain)


def test_model_panes_are_exact_when_paused_and_compare_in_each(paused, clip):
    paused.press("3", "4")
    paused.go_to(90)
    assert paused.panes[Layer.RESIDUAL].caption() == ""
    with open_source(clip) as source:
        model = (recipe := paused.session.recipe).new_model()
        next(frame for frame, _ in recipe.detections(source, model) if frame.index == 90)
    assert np.array_equal(paused.picture(Layer.BACKGROUND), model.background())
    paused.press("C", "5")
    paused.type_into(paused.fields["rank"].box, "3")
    paused.settle()
    sides = paused.workspace.grid.compared[Layer.BASIS], paused.panes[Layer.BASIS]
    assert [len(pane.pictures) for pane in sides if pane.isVisible()] == [8, 3]


def test_suggest_finds_the_step_that_follows_a_creeping_light_and_can_be_stopped(
    new_window, tmp_path, monkeypatch
):
    monkeypatch.setattr(suggesting, "RANKS", ())
    monkeypatch.setattr(suggesting, "STEPS", (0.02, 0.1))
    frames = square_scene(200, appears=150)
    for number, frame in enumerate(frames):
        frame[80:, :60] = np.minimum(frame[80:, :60] + number * 0.45, 255)
    app = new_window(Settings(step=0))
    app.open(write_video(tmp_path / "dawn.mp4", frames), paused=True)
    dialog = app.workspace.suggestions
    app.press("S")
    app.click(dialog.strip.cancel)
    app.until(dialog.strip.isHidden)
    assert len(dialog.scores) < 3
    app.commands.suggest.trigger()
    app.until(lambda: len(dialog.scores) == 3 and dialog.strip.isHidden())
    assert dialog.scores[0].stray > 5 * dialog.scores[1].stray
    app.click(dialog.confirm)
    assert app.session.settings.step > 0
