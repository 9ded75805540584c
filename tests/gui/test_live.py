"""Cameras through a stand-in capture device, and streams from a server on loopback."""

import json
from itertools import cycle

import numpy as np
import pytest
from PyQt6.QtWidgets import QApplication, QLabel, QLineEdit, QListWidget

from tests.camera import StandInCamera
from tests.footage import number_of, numbered_frames, read_video, square_scene
from tests.sources.servers import (
    RtspCamera,
    http_server,
    jpeg_camera,
    self_signed,
    send_motion_jpeg,
    silent_port,
)
from vision_app import Line, Results, Settings
from vision_app._choices import OUTPUTS
from vision_app._errors import OutputError
from vision_app._gui.engine.messages import Layer
from vision_app._gui.review.curves import DISTANCE, TIME, joined
from vision_app._results import ResultWriter
from vision_app._results.tables.csv_files import read_table

PASSWORD = "hunter2"
LOGIN = f"admin:{PASSWORD}"


@pytest.fixture
def camera(monkeypatch):
    return StandInCamera(monkeypatch, name="Porch camera")


@pytest.fixture
def stream(monkeypatch):
    """The address of a network camera. Ask for it before the window, which it has to outlast."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    frames = square_scene(20)
    with http_server(lambda request: send_motion_jpeg(request, cycle(frames), 0.04)) as address:
        yield f"{address.replace('//', f'//{LOGIN}@')}/gate"


def test_camera_is_listed_by_name_then_starts_and_learns(app, camera):
    app.session.source_changed.connect(lambda: app.session.control(playing=False))
    ask = app.commands.open_camera.trigger
    assert app.answer(ask, lambda d: d.findChild(QListWidget).item(0).text()) == "Porch camera"
    app.until(lambda: app.window.status.state.text() == "Starting")
    app.press("Space")
    app.until(lambda: app.window.status.state.text() == "Learning")
    assert np.isnan(app.rows[0, DISTANCE])
    assert app.window.header.name.text() == "Porch camera"
    assert app.window.header.record.isVisible()
    assert not app.commands.skip.isEnabled()
    app.press("Space")
    app.settle()
    app.press("R")
    app.until(lambda: app.window.status.state.text() == "Starting")


def test_camera_is_asked_for_the_size_and_rate_that_were_typed(app, camera):
    def fill_in(dialog):
        size, rate = dialog.findChildren(QLineEdit)
        size.setText("wide")
        dialog.confirm.click()
        assert dialog.isVisible()
        assert any("not a size" in each.text() for each in dialog.findChildren(QLabel))
        size.setText("320x240")
        rate.setText("12,5")

    app.answer(app.commands.open_camera.trigger, fill_in)
    app.until(lambda: app.session.footage)
    app.press("Ctrl+Shift+C")
    assert QApplication.clipboard().text().endswith("--fps 25/2 --camera-size 320x240")


def test_live_event_gets_a_thumbnail_and_a_count_and_a_pause_previews_settings(
    new_window, monkeypatch
):
    StandInCamera(monkeypatch, square_scene(1000, appears=80))
    app = new_window(Settings(line=[Line(name="Gate", points=((0.4, 0), (0.4, 1)))]))
    app.open("0")
    pane = app.panes[Layer.INPUT]
    app.until(lambda: "→ 1" in pane.side.counts.get(("line", "Gate"), ""))
    app.press("Space")
    app.settle()
    assert app.session.thumbnails.get(app.session.footage, app.session.events[0], None) is not None
    frame = app.frame
    assert app.picture(Layer.MASK).any()
    app.type_into(app.fields["min_area"].box, "0.5")
    app.until(lambda: not app.picture(Layer.MASK).any())
    assert app.frame == frame


def test_event_is_on_disk_as_soon_as_the_camera_dies_in_it(app, monkeypatch, tmp_path):
    camera = StandInCamera(monkeypatch, square_scene(1000, appears=80))
    app.open("0")
    app.save_results(app.commands.record, tmp_path, "csv")
    app.until(lambda: app.session.events and app.session.events[0].duration > 1)
    camera.plugged_in = False
    (folder,) = tmp_path.iterdir()
    app.until(lambda: "lost" in (folder / "changes.csv").read_text())
    assert len(read_table(folder, "events")) == 1
    assert app.session.status.recording


def test_no_camera_and_a_busy_one_are_named(app, camera):
    camera.plugged_in = False
    app.press("Ctrl+K")
    app.message("No camera")
    camera.plugged_in = camera.busy = True
    app.answer(app.commands.open_camera.trigger, lambda dialog: None)
    app.message("busy")
    camera.busy = False
    app.open("0")


def test_unplugged_camera_is_named_and_comes_back_with_its_model(app, camera, tmp_path):
    app.open("0")
    app.until(lambda: app.session.status.state == "learning")
    camera.plugged_in = False
    notice = app.workspace.grid.waiting
    app.until(lambda: notice.isVisible() and "reconnecting" in notice.text())
    assert "camera" in notice.text()
    assert (app.window.status.state.text(), app.window.status.state.property("tone")) == (
        "Lost", "lost"
    )  # fmt: skip
    app.pick_file(app.commands.save_model, tmp_path / "meanwhile.npz")
    app.message("Saved")
    stopped_at, states = app.frame, set()
    app.session.status_changed.connect(lambda: states.add(app.session.status.state))
    camera.plugged_in = True
    app.until(lambda: app.frame > stopped_at + 5 and notice.isHidden())
    assert states - {"lost"} == {"learning"}
    assert [change.kind for change in app.session.analysis.found.changes] == ["lost", "restored"]
    assert (~joined(app.rows)[:-1]).sum() == 1


def test_switching_and_closing_let_go_of_the_camera(app, camera, clip):
    app.open("0")
    app.open("0")
    assert camera.open_handles == 1
    app.open(clip)
    app.until(lambda: camera.open_handles == 0)
    app.open("0")
    app.window.close()
    assert camera.open_handles == 0


def test_stale_frames_are_dropped_and_counted(app, monkeypatch):
    camera = StandInCamera(monkeypatch, numbered_frames(4000), rate=100)
    app.open("0", paused=True)
    app.until(lambda: app.session.status.dropped > 30)
    dropped = app.session.status.dropped
    assert f"{dropped:,} dropped" in app.window.status.figures.text()
    app.press(".")
    app.until(lambda: len(app.rows) == 2)
    app.settle()
    assert dropped < number_of(app.picture()) <= camera.sent


def test_recording_starts_at_zero_and_ends_when_stopped(app, camera, tmp_path):
    app.open("0")
    app.until(lambda: app.frame > 10)
    app.save_results(app.commands.record, tmp_path, "csv", "overlay")
    app.until(lambda: app.session.status.recording)
    assert not app.commands.play.isEnabled()
    wanted = len(app.rows) + 10
    app.until(lambda: len(app.rows) > wanted)
    app.click(app.window.header.record)
    folder = app.message("Recorded").folder
    summary = json.loads((folder / "summary.json").read_text())
    table = np.genfromtxt(folder / "frames.csv", delimiter=",", names=True)
    assert summary["complete"]
    assert len(read_video(folder / "overlay.mp4")[0]) == summary["frames"] == len(table) >= 10
    assert (table["frame"][0], table["time"][0]) == (0, 0)


def test_recording_can_be_stopped_while_the_camera_is_away(app, camera, tmp_path):
    app.open("0")
    camera.plugged_in = False
    app.until(lambda: "reconnecting" in app.session.status.waiting)
    app.save_results(app.commands.record, tmp_path, *OUTPUTS)
    app.until(lambda: app.session.status.recording)
    app.press("Ctrl+R")
    app.message("Nothing was recorded")


@pytest.mark.parametrize("leave", ["close_source", "quit"])
def test_leaving_finishes_the_recording(app, camera, tmp_path, leave):
    app.open("0")
    app.save_results(app.commands.record, tmp_path, "csv")
    app.until(lambda: app.session.status.recording)
    wanted = len(app.rows) + 2
    app.until(lambda: len(app.rows) > wanted)
    getattr(app.commands, leave).trigger()
    if leave == "close_source":
        app.message("Recorded")
    (summary,) = tmp_path.glob("camera-0-*/summary.json")
    assert json.loads(summary.read_text())["complete"]


def test_line_that_is_drawn_during_a_recording_is_counted(app, camera, tmp_path):
    app.open("0")
    app.save_results(app.commands.record, tmp_path, "tracks")
    app.until(lambda: any(tmp_path.glob("camera-0-*/crossings.csv")))
    app.session.configure(Settings(line=[Line(name="late", points=[(0.3, 0), (0.3, 1)])]))
    (table,) = tmp_path.glob("camera-0-*/crossings.csv")
    app.until(lambda: "late" in table.read_text())
    app.press("Ctrl+R")
    app.message("Recorded")
    results = Results.open(table.parent)
    assert sum(results.summary.lines["late"].values()) == len(results.crossings) > 0


def test_full_disk_ends_the_recording_but_not_the_picture(app, camera, tmp_path, monkeypatch):
    def refuse(writer, result):
        raise OutputError("no space left on device")

    monkeypatch.setattr(ResultWriter, "write", refuse)
    app.open("0")
    app.save_results(app.commands.record, tmp_path, "csv")
    assert app.message("no space left").tone == "error"
    failed_at = app.frame
    app.until(lambda: app.frame > failed_at + 5 and not app.session.status.recording)


def test_dead_stream_is_named_without_its_password(app, clip):
    with silent_port(listening=False) as port:
        app.enter_address(f"rtsp://{LOGIN}@127.0.0.1:{port}/gate")
        notice = app.message("refused")
    assert "127.0.0.1" in notice.text
    assert PASSWORD not in notice.text
    app.open(clip)


def test_lost_stream_says_that_it_is_reconnecting_and_does(app):
    with RtspCamera(LOGIN) as server:
        app.drop(server.address())
        app.until(lambda: len(app.rows) > 3)
        server.kill()
        app.until(lambda: "reconnecting" in app.window.status.waiting.text())
        assert PASSWORD not in app.window.status.waiting.text()
        app.settle()
        count = len(app.rows)
        server.start()
        app.until(lambda: len(app.rows) > count + 3 and not app.window.status.waiting.text())
        assert (np.diff(app.rows[:, TIME]) > 0).all()
        app.window.close()


def test_password_is_shown_copied_and_stored_nowhere(
    stream, app, tmp_path, preferences_path, capfd
):
    app.enter_address(stream)
    app.save_results(app.commands.record, tmp_path, "csv", "report")
    app.until(lambda: app.session.status.recording)
    wanted = len(app.rows) + 2
    app.until(lambda: len(app.rows) > wanted)
    app.press("Ctrl+Shift+C", "Ctrl+R")
    app.message("Recorded")
    menu = app.window.opening.recent_menu
    menu.aboutToShow.emit()
    named = [app.window.windowTitle(), menu.actions()[0].text(), QApplication.clipboard().text()]
    shown = [each.text() for each in app.window.findChildren(QLabel)]
    app.window.close()
    named.append(preferences_path.read_text())
    stored = [f"{path}{path.read_bytes()}" for path in tmp_path.rglob("*") if path.is_file()]
    assert all("127.0.0.1" in text for text in named)
    assert not any(PASSWORD in text for text in (*named, *shown, *stored, *capfd.readouterr()))


def test_recent_stream_asks_for_its_password_again(stream, app):
    def type_password(dialog):
        dialog.findChild(QLineEdit).insert(PASSWORD)

    app.open(stream)
    app.press("Ctrl+W")
    app.answer(app.window.welcome.rows[0].click, type_password)
    app.until(lambda: app.session.spec == stream)


def test_recorded_excerpt_plays_in_step_with_its_boxes(app, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    busy = []
    with jpeg_camera(lambda path: busy) as address:
        app.open(f"{address}/gate")
        app.until(lambda: app.session.status.state == "learning")
        app.save_results(app.commands.record, tmp_path, "csv", "objects", "excerpts")
        app.until(lambda: app.session.status.recording)
        busy.append(True)
        app.until(lambda: app.session.events and app.session.events[0].duration > 2)
        app.press("Ctrl+R")
        app.open(app.message("Recorded").folder, paused=True)
    app.settle()
    (event,) = app.session.events
    app.session.seek(event.start + 1)
    app.until(lambda: not app.session.is_seeking)
    app.settle()
    (square,) = app.panes[Layer.INPUT].side.sightings[-1][1]
    columns = np.flatnonzero((app.picture().min(axis=2) > 220).mean(axis=0) > 0.1)
    assert columns.mean() == pytest.approx(square.centre[0], abs=10)


def test_live_event_is_replayed_and_judged_while_the_camera_goes_on(app, monkeypatch):
    StandInCamera(monkeypatch, square_scene(1000, appears=80, leaves=120))
    app.open("0")
    app.until(lambda: app.session.events and not app.picture(Layer.MASK).any())
    pane, frame = app.panes[Layer.INPUT], app.frame
    app.press("Shift+N", "K", "V")
    app.until(lambda: pane.caption() == "Replay")
    assert (app.picture().min(axis=2) > 220).mean() > 0.005
    app.until(lambda: pane.caption() == "" and app.frame > frame)
    assert len(app.session.clip.corrections) == 1


def test_one_camera_can_be_trusted_and_no_other_is(new_window, tmp_path, monkeypatch):
    def send(request):
        send_motion_jpeg(request, cycle(frames), 0.04)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    frames, app = square_scene(5), new_window()
    with http_server(send, self_signed(tmp_path / "camera.pem")) as address:
        app.enter_address(f"{address}/gate")
        assert "--no-verify" not in app.message("certificate is not trusted").text
        app.click(app.window.banner.button)
        app.until(lambda: app.frame is not None)
        app.window.close()

        app = new_window()
        app.enter_address(f"{address}/other")
        app.message("certificate is not trusted")
        app.open(f"{address}/gate")
        app.commands.distrust.trigger()
        app.message("certificate is not trusted")
        app.window.close()


def test_verdict_given_while_recording_comes_back_with_the_recording(app, monkeypatch, tmp_path):
    StandInCamera(monkeypatch, square_scene(1000, appears=140, leaves=180))
    app.open("0")
    app.save_results(app.commands.record, tmp_path, "csv", "excerpts")
    app.until(lambda: app.browser.items and not app.picture(Layer.MASK).any())
    app.press("Shift+N", "X", "Ctrl+R")
    app.open(app.message("Recorded").folder, paused=True)
    app.settle()
    assert app.verdicts == ["reject"]
