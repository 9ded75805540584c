import json

import numpy as np
import pytest
from PyQt6.QtWidgets import QApplication, QLineEdit, QSplitter

from tests.footage import destroy_frames, square_scene, write_images, write_video
from vision_app import Settings, analyze
from vision_app._demo import demo_clip
from vision_app._gui.engine.messages import Layer
from vision_app._gui.review.curves import DISTANCE, TIME


def test_empty_window_offers_each_kind_of_source(app):
    offered = [tile.text() for tile in app.window.welcome.tiles if tile.isVisible()]
    assert offered == ["Videos", "Folder", "Camera", "Stream", "Results", "Try the demo"]
    assert not app.commands.play.isEnabled()


def test_demo_shows_a_count_and_a_labelled_jump_within_ten_seconds(app):
    app.click(app.window.welcome.tiles[-1])
    app.until(lambda: (app.frame or 0) > 2)
    assert app.window.windowTitle().startswith("demo.mp4")
    app.press("Space")
    counts = []
    for frame in (25, 125, 245):
        app.go_to(frame)
        counts.append(app.panes[Layer.INPUT].side.counts["line", "Road"])
    assert counts == ["← 0  → 0", "← 1  → 1", "← 1  → 2"]
    change = app.session.analysis.found.changes[0]
    assert (change.kind, change.time) == ("light", pytest.approx(5.8, abs=0.3))
    distances = app.rows[:250, DISTANCE]
    assert distances.max() > 100 * np.median(distances)


def test_video_opens_from_the_file_dialog_and_the_status_bar_describes_it(app, clip):
    app.pick_file(app.commands.open_video, clip)
    app.until(lambda: app.session.status.rate > 0 and app.session.status.state)
    figures = app.window.status.figures.text()
    assert "160×120" in figures
    assert f"{app.session.status.rate:.0f} fps" in figures
    assert app.window.status.state.isHidden()  # a file's model has done its learning


def test_image_folder_plays_to_its_end(app, tmp_path):
    app.pick_file(app.commands.open_folder, write_images(tmp_path / "stills", square_scene(12)))
    app.until(lambda: app.session.status.ended and app.session.analysis.complete)
    assert len(app.rows) == 12


def test_image_folder_called_input_is_titled_with_its_parent(app, tmp_path):
    app.open(write_images(tmp_path / "highway" / "input", square_scene(3)))
    assert app.window.windowTitle() == "highway/input – vision-app"


def test_rate_of_an_image_folder_is_set_and_comes_back_with_it(app, tmp_path):
    stills = write_images(tmp_path / "stills", square_scene(8))
    app.open(stills)
    app.answer(app.commands.frame_rate.trigger, lambda d: d.findChild(QLineEdit).setText("1/2"))
    app.until(lambda: app.session.info.duration == 16)
    app.press("Ctrl+W")
    app.open(stills)
    app.settle()
    assert app.rows[-1, TIME] == 14


def test_dropped_file_opens_and_dropped_prose_is_refused(app, clip):
    assert not app.drop("hello there")
    assert app.drop(clip)
    app.until(lambda: app.frame is not None)


def test_recent_source_is_offered_next_time(new_window, clip):
    first = new_window()
    first.open(clip)
    first.window.close()
    second = new_window()
    row = second.window.welcome.rows[0]
    assert row.name.text() == "yard.mp4"
    second.click(row)
    second.until(lambda: second.frame is not None)


def test_recent_menu_opens_a_source_and_can_be_cleared(app, tmp_path):
    path = write_video(tmp_path / "R&D <b>.mp4", square_scene(5))
    app.open(path)
    app.press("Ctrl+W")
    menu = app.window.opening.recent_menu
    menu.aboutToShow.emit()
    assert menu.actions()[0].text().startswith("R&&D <b>.mp4")
    menu.actions()[0].trigger()
    app.until(lambda: app.session.spec == str(path))
    menu.actions()[-1].trigger()
    assert app.window.welcome.rows[0].isHidden()


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "no such file"), (b"", "empty"), (b"<html>", "not a video")]
)
def test_bad_file_is_named_with_its_cause_and_the_window_stays_usable(
    app, clip, tmp_path, content, cause
):
    bad = tmp_path / "bad.mp4"
    if content is not None:
        bad.write_bytes(content)
    app.drop(bad)
    notice = app.message("bad.mp4")
    assert cause in notice.text
    assert notice.tone == "error"
    assert app.window.welcome.isVisible()
    assert app.window.welcome.rows[0].isHidden()
    app.open(clip)
    assert app.window.banner.isHidden()


def test_file_that_fails_to_open_leaves_the_work_as_it_was(paused, tmp_path):
    paused.press("N", "K")
    paused.settle()
    session = paused.session
    before = (
        session.engine,
        session.analysis,
        session.clip.corrections,
        paused.frame,
        paused.window.windowTitle(),
    )
    (tmp_path / "bad.mp4").write_bytes(b"<html>")
    paused.drop(tmp_path / "bad.mp4")
    paused.message("bad.mp4")
    paused.settle()
    after = (
        session.engine,
        session.analysis,
        session.clip.corrections,
        paused.frame,
        paused.window.windowTitle(),
    )
    assert after == before
    assert session.clip.corrections
    assert not session.playing


def test_damage_is_skipped_and_reported(app, tmp_path):
    path = write_video(tmp_path / "torn.mp4", square_scene(60), options={"g": "1"})
    app.open(destroy_frames(path, [20, 21]))
    app.play_to_end()
    assert app.message("2 damaged frames").tone == "warning"
    assert len(app.rows) == 58


def test_switching_sources_in_a_hurry_ends_on_the_last(app, clip, tmp_path):
    other = write_video(tmp_path / "other.mp4", square_scene(10, size=(96, 64)))
    app.open(clip)
    for source in (other, clip, other):
        app.session.open(str(source))
        QApplication.processEvents()
    app.until(lambda: app.session.status.ended and app.session.analysis.complete)
    assert app.picture().shape == (64, 96, 3)
    assert len(app.rows) == 10


def test_layout_and_settings_are_remembered(new_window, clip):
    first = new_window()
    first.open(clip, paused=True)
    first.press("2", "3", "5", "G", "L")
    first.type_into(first.fields["rank"].box, "5")
    first.click(first.workspace.settings.folds["events"].heading)
    first.commands.schemes["dark"].trigger()
    first.press("Ctrl+B")
    first.workspace.findChild(QSplitter).moveSplitter(400, 1)
    height = first.plot.height()
    first.window.close()

    second = new_window()
    second.open(clip, paused=True)
    shown = [layer for layer, pane in second.panes.items() if pane.isVisible()]
    assert shown == [Layer.INPUT, Layer.BACKGROUND, Layer.BASIS]
    assert second.session.settings.rank == 5
    assert second.session.controls.loop
    assert second.plot.height() == height
    assert not second.commands.log.isChecked()
    assert second.workspace.settings.folds["events"].opened
    assert second.workspace.sidebar.isHidden()
    assert second.window.theme.scheme == "dark"


def test_released_memory_loads_and_its_regions_go_to_the_last_source(
    new_window, preferences_path, clip, visits
):
    settings = {
        "rank": 6, "step": 0.01, "sensitivity": 1.2, "detail": 80, "absorb_after": 30.0,
        "min_area": 0.0002, "shadows": False, "event_min_length": 0.2, "event_gap": 0.5,
        "event_before": 0.5, "event_after": 1.0, "ignore": [],
        "watch": [{"name": "door", "points": [[0, 0], [1, 0], [1, 1]]}],
    }  # fmt: skip
    released = {
        "version": 1, "theme": "dark", "geometry": "", "layers": ["input", "residual"],
        "sidebar": True, "plots": True, "plot_height": 150, "log_scale": False, "loop": True,
        "unfolded": ["events"], "recent": [str(clip)], "folder": "", "results_folder": "",
        "outputs": ["csv"], "settings": settings,
    }  # fmt: skip
    preferences_path.write_text(json.dumps(released))
    app = new_window()
    assert (app.window.theme.scheme, app.session.controls.loop) == ("dark", True)
    app.open(visits)
    assert app.session.settings == Settings(**settings | {"watch": []})
    assert app.panes[Layer.RESIDUAL].isVisible()
    assert app.plot.height() == pytest.approx(150, abs=4)
    app.open(clip)
    assert app.session.settings == Settings(**settings)


def test_memory_of_a_newer_version_is_reported_and_left_alone(new_window, preferences_path):
    content = json.dumps({"version": 99, "settings": {"rank": 3}})
    preferences_path.write_text(content)
    app = new_window()
    assert app.message("newer").tone == "warning"
    assert app.session.settings.rank != 3
    app.window.close()
    assert preferences_path.read_text() == content


def test_window_opens_on_nonsense_in_its_memory(new_window, preferences_path, clip):
    nonsense = {
        "geometry": "é!",
        "recent": ["", "a" * 5000],
        "folder": "\0",
        "outputs": ["x"],
        "layers": [],
    }
    preferences_path.write_text(json.dumps({"version": 1, **nonsense}))
    app = new_window()
    for row in app.window.welcome.rows[:2]:
        app.click(row)
        assert "unexpected" not in app.message().text
    app.open(clip)


def test_demos_flickering_lamp_upsets_rank_1_and_not_the_default():
    ours, one = (
        [change for result in analyze(demo_clip(), end=15, **rank) for change in result.changes]
        for rank in ({}, {"rank": 1})
    )
    assert len(one) >= len(ours) + 2
