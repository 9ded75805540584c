import numpy as np
import pytest
from PyQt6.QtTest import QTest

from tests.footage import square_scene, write_images
from tests.gui.driver import LEFT, RIGHT
from vision_app import Region, Settings
from vision_app._gui.engine.history import FOREGROUND
from vision_app._gui.engine.messages import Layer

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
    app.press("Space")
    app.until(lambda: not app.rows[:, FOREGROUND].any() and not app.session.events)


def test_watched_polygon_closes_on_its_first_corner_and_names_the_event(app, clip):
    app.open(clip, paused=True)
    draw(app, "W", (*OVER_THE_SQUARE, OVER_THE_SQUARE[0]))
    app.play_to_end()
    assert app.workspace.events.list.topLevelItem(0).text(3) == "Watched 1"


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


def test_another_source_keeps_the_regions_and_offers_to_remove_them(selected, tmp_path):
    selected.open(write_images(tmp_path, square_scene(2)))
    selected.message("regions")
    assert selected.session.settings.watch
    selected.click(selected.window.banner.button)
    assert selected.session.settings == Settings()
