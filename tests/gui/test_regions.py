import numpy as np
import pytest
from PyQt6.QtTest import QTest

from tests.footage import square_scene, write_images
from tests.gui.driver import LEFT, RIGHT
from vision_app import Line, Region, Settings
from vision_app._detection import Pose
from vision_app._gui.engine.messages import Layer
from vision_app._gui.review.curves import FOREGROUND

BOX = ((0.2, 0.2), (0.6, 0.2), (0.6, 0.6), (0.2, 0.6))
OVER_THE_SQUARE = ((0.01, 0.1), (0.99, 0.1), (0.99, 0.6), (0.01, 0.6))


def draw(app, key, corners):
    app.press(key)
    for corner in corners:
        app.click(app.panes[Layer.INPUT], app.spot(*corner))


def lies_at(region, corners):
    return len(region.points) == len(corners) and np.allclose(region.points, corners, atol=0.01)


@pytest.fixture
def selected(new_window, clip):
    """A window with one watched region, which has been clicked on."""
    app = new_window(Settings(watch=[Region(name="Gate", points=BOX)]))
    app.open(clip, paused=True)
    app.click(app.panes[Layer.INPUT], app.spot(0.4, 0.4))
    return app


def test_ignored_polygon_takes_away_the_foreground_and_its_event(app, clip):
    app.open(clip)
    app.play_to_end()
    assert app.session.events
    draw(app, "I", OVER_THE_SQUARE)
    app.press("Return")
    assert lies_at(app.session.settings.ignore[0], OVER_THE_SQUARE)
    app.settle()
    assert not app.rows[:, FOREGROUND].any()
    assert not app.session.events


def test_watched_polygon_closes_on_its_first_corner_and_names_the_event(app, clip):
    app.open(clip, paused=True)
    draw(app, "W", (*OVER_THE_SQUARE, OVER_THE_SQUARE[0]))
    app.settle()
    assert "Watched 1" in app.workspace.events.list.model().index(0, 0).data()


def test_corners_land_under_the_pointer_when_zoomed_and_a_double_click_finishes(app, clip):
    app.open(clip, paused=True)
    app.press("+", "+")
    corners = (0.3, 0.3), (0.7, 0.3), (0.5, 0.7)
    draw(app, "W", corners)
    QTest.mouseDClick(app.panes[Layer.INPUT], LEFT, pos=app.spot(0.5, 0.7))
    assert lies_at(app.session.settings.watch[0], corners)


def test_too_few_corners_or_escape_make_no_region(app, clip):
    app.open(clip, paused=True)
    draw(app, "W", BOX[:3])
    app.press("Backspace", "Return", "Esc", "Return")
    assert app.session.settings == Settings()
    assert app.workspace.editor.drawing is None


def test_region_is_drawn_moved_and_deleted_by_keyboard_alone(app, clip):
    app.open(clip, paused=True)
    app.press("W", "Space", *["Right"] * 20, "Space", *["Down"] * 10, "Space", "Return")
    assert lies_at(app.session.settings.watch[0], [(0.5, 0.5), (0.7, 0.5), (0.7, 0.6)])
    app.press(*["Up"] * 10, "Return", *["Left"] * 10)
    assert lies_at(app.session.settings.watch[0], [(0.4, 0.4), (0.7, 0.4), (0.7, 0.5)])
    app.press("Delete")
    assert app.session.settings == Settings()
    assert app.frame == 0


def test_corners_are_moved_added_and_removed(selected):
    app, pane = selected, selected.panes[Layer.INPUT]
    app.drag(pane, app.spot(0.6, 0.6), app.spot(0.8, 0.9))
    app.drag(pane, app.spot(0.4, 0.2), app.spot(0.4, 0.05))
    app.click(pane, app.spot(0.2, 0.6), RIGHT)
    assert lies_at(app.session.settings.watch[0], [(0.2, 0.2), (0.4, 0.05), (0.6, 0.2), (0.8, 0.9)])
    for corner in ((0.2, 0.2), (0.6, 0.2)):
        app.click(pane, app.spot(*corner), RIGHT)
    assert len(app.session.settings.watch[0].points) == 3


def test_region_dragged_past_the_edge_keeps_its_shape(selected):
    selected.drag(selected.panes[Layer.INPUT], selected.spot(0.4, 0.4), selected.spot(0.99, 0.4))
    assert lies_at(selected.session.settings.watch[0], np.add(BOX, (0.4, 0)))


def test_list_renames_and_deletes(selected):
    app, regions = selected, selected.workspace.regions.list
    app.workspace.tabs.setCurrentWidget(app.workspace.regions)
    assert regions.currentItem().text() == "Gate"
    regions.currentItem().setText("x" * 300)
    app.message("200")
    assert regions.currentItem().text() == "Gate"
    regions.currentItem().setText("<b>Door</b>")
    assert app.session.settings.watch[0].name == "<b>Door</b>"
    regions.setFocus()
    app.press("Delete")
    assert (regions.count(), app.session.settings.watch) == (0, ())


def test_regions_are_painted_on_the_picture(selected):
    pane = selected.panes[Layer.INPUT]
    edge = selected.spot(0.3, 0.2)
    before = selected.on_screen(pane)[edge.y(), edge.x()].astype(int)
    selected.commands.delete_region.trigger()
    assert np.abs(selected.on_screen(pane)[edge.y(), edge.x()] - before).max() > 30


def test_drag_draws_a_rectangle_that_counts_who_is_inside(app, visits):
    app.open(visits, paused=True)
    app.press("W")
    app.drag(app.panes[Layer.INPUT], app.spot(0.2, 0.1), app.spot(0.8, 0.6))
    assert lies_at(app.session.settings.watch[0], [(0.2, 0.1), (0.8, 0.1), (0.8, 0.6), (0.2, 0.6)])
    for frame, count in ((10, "0 inside, 0 so far"), (155, "1 inside, 2 so far")):
        app.go_to(frame)
        assert app.panes[Layer.INPUT].side.counts == {("watch", "Watched 1"): count}


def test_line_is_drawn_and_moved_and_counts_up_to_the_playhead(app, visits, scanning):
    app.open(visits, paused=True)
    app.settle()
    pane = app.panes[Layer.INPUT]
    app.press("T")
    app.drag(pane, app.spot(0.5, 0.1), app.spot(0.5, 0.9))
    for frame, count in ((299, "← 0  → 3"), (100, "← 0  → 1"), (10, "← 0  → 0")):
        app.go_to(frame)
        assert pane.side.counts == {("line", "Line 1"): count}
    app.drag(pane, app.spot(0.5, 0.1), app.spot(0.5, 0.55))  # clear of the squares
    assert lies_at(app.session.settings.line[0], [(0.5, 0.55), (0.5, 0.9)])
    app.go_to(299)
    assert pane.side.counts == {("line", "Line 1"): "← 0  → 0"}
    assert scanning.frames == 300


def test_two_clicks_draw_a_line_and_it_keeps_both_ends(paused):
    draw(paused, "T", [(0.2, 0.2), (0.7, 0.8)])
    paused.click(paused.panes[Layer.INPUT], paused.spot(0.2, 0.2), RIGHT)
    assert lies_at(paused.session.settings.line[0], [(0.2, 0.2), (0.7, 0.8)])


def test_drawing_moving_and_deleting_are_undone_and_redone(selected):
    app, stages = selected, [selected.session.settings]
    assert not app.commands.undo.isEnabled()
    for change in (
        lambda: app.drag(app.panes[Layer.INPUT], app.spot(0.4, 0.4), app.spot(0.5, 0.5)),
        lambda: draw(app, "T", [(0.1, 0.1), (0.1, 0.9)]),
        app.commands.delete_region.trigger,
    ):
        change()
        assert app.session.settings != stages[-1]
        stages.append(app.session.settings)
    for key, stage in (("Z", 2), ("Z", 1), ("Z", 0), ("Shift+Z", 1), ("Y", 2)):
        app.press(f"Ctrl+{key}")
        assert app.session.settings == stages[stage]


def test_animals_and_scale_stay_with_their_source(app, clip, tmp_path):
    app.open(clip)
    own = Settings(rank=3, animals=1, scene_width=2)
    app.session.configure(own)
    app.open(write_images(tmp_path / "other", square_scene(2)))
    assert app.session.settings == Settings(rank=3)
    app.open(clip)
    assert app.session.settings == own


def test_regions_stay_with_their_source_and_are_offered_to_the_next(
    selected, new_window, clip, tmp_path
):
    drawn = selected.session.settings
    selected.open(write_images(tmp_path / "first", square_scene(2)))
    assert selected.session.settings == Settings()
    assert not selected.commands.undo.isEnabled()
    selected.message("yard.mp4 stay with it")
    selected.click(selected.window.banner.button)
    assert selected.session.settings == drawn
    selected.window.close()

    later = new_window()
    later.open(write_images(tmp_path / "second", square_scene(2)))
    assert later.session.settings == Settings()
    later.open(clip)
    assert later.session.settings == drawn


def test_line_that_is_not_selected_moves_with_one_drag(new_window, clip):
    app = new_window(Settings(line=[Line(points=((0.3, 0.2), (0.3, 0.8)))]))
    app.open(clip, paused=True)
    app.drag(app.panes[Layer.INPUT], app.spot(0.3, 0.5), app.spot(0.6, 0.5))
    assert lies_at(app.session.settings.line[0], [(0.6, 0.2), (0.6, 0.8)])


def test_ground_plane_is_set_by_clicking_a_rectangle_and_gives_speeds(app, visits):
    def fill_in(dialog):
        dialog.confirm.click()
        assert dialog.isVisible()
        for box, metres in zip(dialog.sides, ("8", "6,0"), strict=True):
            box.setText(metres)

    app.open(visits, paused=True)
    draw(app, "Shift+G", [(0.1, 0.1), (0.9, 0.1), (0.9, 0.9), (0.1, 0.9)])
    app.answer(lambda: app.press("Return"), fill_in)
    app.settle()
    speeds = [track.speed_m_s for track in app.session.analysis.found.tracks]
    assert speeds == pytest.approx([150 * 8 / 128] * 3, rel=0.2)  # 150 pixels a second
    app.press("Ctrl+Z")
    assert app.session.settings == Settings()


def test_shapes_are_shown_and_drawn_where_a_moved_camera_sees_them(paused):
    editor = paused.workspace.editor
    editor.pose = Pose((1, 0, -0.5, 0, 1, 0, 0, 0, 1))  # it has panned half a frame to the right
    editor.begin("line")
    editor.span((0.8, 0.1), (0.8, 0.9))
    assert lies_at(paused.session.settings.line[0], [(1.3, 0.1), (1.3, 0.9)])
    editor.pose = Pose((1, 0, -1, 0, 1, 0, 0, 0, 1))
    assert lies_at(*editor.regions.values(), [(0.3, 0.1), (0.3, 0.9)])
