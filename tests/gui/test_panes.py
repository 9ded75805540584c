from fractions import Fraction

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF

from tests.footage import backdrop, square_at, square_scene, write_images, write_video
from vision_app._choices import Selection
from vision_app._gui.engine.messages import Layer
from vision_app._model import BackgroundModel
from vision_app._results.videos.annotation import colour_of


def test_each_pane_shows_its_side_of_the_frame(app, clip):
    app.open(clip, paused=True)
    app.press("3", "4", "5")
    app.go_to(80)
    x, y, width, height = square_at(80)
    inside = np.s_[y + 5 : y + height - 5, x + 5 : x + width - 5]

    assert (app.picture(Layer.MASK)[inside] == 255).all()
    assert (app.picture(Layer.MASK)[80:] == 0).all()
    _, green, red = app.picture(Layer.INPUT)[inside].mean(axis=(0, 1))
    assert red - green > 50  # the square itself is white
    assert np.abs(app.picture(Layer.BACKGROUND) - backdrop()).mean() < 6
    residual = app.picture(Layer.RESIDUAL).mean(axis=2)
    row, column = np.array([y + 12, x + 12]) * len(residual) // 120
    assert residual[row, column] > 3 * residual.mean()
    assert len(app.panes[Layer.BASIS].pictures) == app.session.settings.rank


def test_object_is_boxed_in_its_colour_with_a_trail_behind_it(paused):
    paused.go_to(90)
    pane = paused.panes[Layer.INPUT]
    (found,) = pane.side.sightings[-1][1]
    painted = paused.on_screen(pane).astype(int)
    rows, columns = np.nonzero(np.abs(painted - colour_of(found.id)[::-1]).max(axis=2) < 50)
    x, y, width, height = square_at(90)
    corner = paused.spot((x + width) / 160, (y + height) / 120)
    assert (columns.max(), rows.max()) == pytest.approx((corner.x(), corner.y()), abs=10)
    assert columns.min() < paused.spot((x - 30) / 160, 0).x()


def test_only_the_panes_that_show_are_computed(app, clip, monkeypatch):
    calls = []
    monkeypatch.setattr(BackgroundModel, "basis_images", lambda model: calls.append(model) or [])
    app.open(clip, paused=True)
    app.go_to(5)
    assert not calls
    app.press("5")
    app.until(lambda: calls)


def test_the_last_pane_cannot_be_hidden(app):
    app.press("1", "2")
    assert [layer for layer, pane in app.panes.items() if not pane.isHidden()] == [Layer.INPUT]


def test_large_frames_arrive_at_the_panes_size_and_sharpen_on_zooming(app, tmp_path):
    app.open(write_video(tmp_path / "big.mp4", square_scene(3, size=(1600, 900))), paused=True)
    app.settle()
    assert app.picture().shape[1] == pytest.approx(app.panes[Layer.INPUT].width(), abs=20)
    app.press(*["+"] * 8)
    app.until(lambda: app.picture().shape[1] == 1600)


def test_zoom_and_pan_are_linked(app, clip):
    def middle_of(layer):
        projection = app.panes[layer].projection()
        return projection.to_frame(projection.window.center())

    app.open(clip, paused=True)
    mask, spot = app.panes[Layer.MASK], app.spot(0.8, 0.3, Layer.MASK)
    app.scroll(mask, spot, 6)
    assert mask.projection().to_frame(QPointF(spot)) == pytest.approx((0.8, 0.3), abs=0.01)
    zoomed = middle_of(Layer.INPUT)
    assert zoomed[0] > 0.6
    assert zoomed == pytest.approx(middle_of(Layer.MASK))

    app.drag(mask, spot, spot + QPoint(-20, 0))
    assert middle_of(Layer.INPUT)[0] > zoomed[0]
    panned = middle_of(Layer.INPUT)
    app.press("Shift+Down")
    assert middle_of(Layer.MASK)[1] > panned[1]
    app.press("0")
    assert middle_of(Layer.INPUT) == pytest.approx((0.5, 0.5))


@pytest.mark.parametrize("size", [(160, 120), (90, 160), (480, 64)])
def test_panes_never_overlap_or_leave_their_space(app, tmp_path, size):
    app.open(write_video(tmp_path / "shape.mp4", square_scene(2, size=size)), paused=True)
    for key in "23452":
        app.press(key)
        places = [pane.geometry() for pane in app.panes.values() if pane.isVisible()]
        assert all(app.workspace.grid.rect().contains(place) for place in places)
        assert not any(a.intersects(b) for i, a in enumerate(places) for b in places[:i])


def test_wide_pixels_are_shown_wide(app, tmp_path):
    def prepare(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    app.open(write_video(tmp_path / "dvd.mp4", square_scene(5, size=(160, 180)), prepare=prepare))
    shown = app.panes[Layer.INPUT].projection().frame
    assert shown.width() / shown.height() == pytest.approx(16 / 9)


def test_stills_play_at_the_rate_that_was_asked_for(app, tmp_path):
    app.session.selection = Selection(fps=4)
    app.open(write_images(tmp_path / "stills", square_scene(8)), paused=True)
    assert app.session.info.duration == 2
