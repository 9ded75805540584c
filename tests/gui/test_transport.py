import threading

import numpy as np
import pytest
from PyQt6.QtCore import QPoint

from tests.footage import backdrop, cut_off, number_of, numbered_frames, square_scene, write_video
from vision_app import Settings
from vision_app._analysis.pipeline import analyse
from vision_app._gui.engine import pacing
from vision_app._gui.engine.history import DISTANCE, FOREGROUND, TIME
from vision_app._gui.engine.messages import Layer
from vision_app._model import BackgroundModel
from vision_app._sources import open_source


@pytest.fixture(scope="module")
def numbered(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("numbered") / "count.mp4", numbered_frames(300))


@pytest.fixture(scope="module")
def two_scenes(tmp_path_factory):
    """Four seconds of one empty scene, then four of another."""
    frames = square_scene(100, appears=999) + square_scene(100, appears=999, seed=7)
    return write_video(tmp_path_factory.mktemp("scenes") / "cut.mp4", frames)


def shows_scene(app, seed):
    return np.abs(app.picture(Layer.BACKGROUND) - backdrop(seed=seed)).mean() < 6


def test_keys_step_skip_and_rewind(app, numbered):
    app.open(numbered, paused=True)
    for key, frame in ((".", 1), (".", 2), (",", 1), ("Right", 126), (",", 125), ("Home", 0)):
        app.press(key)
        app.until(lambda frame=frame: app.frame == frame == number_of(app.picture()))
    app.press("Right", "Right", "Right", "Right")
    app.until(lambda: app.frame == 299)


def test_space_plays_and_pauses(app, numbered):
    app.open(numbered, paused=True)
    app.press("L", "Space")
    app.until(lambda: app.frame > 3)
    assert app.commands.play.iconText() == "Pause"
    app.press("Space")
    app.settle()
    stopped_at = app.frame
    app.settle()
    assert app.frame == stopped_at == number_of(app.picture())


def test_seek_bar_goes_where_it_is_clicked_or_dragged(app, numbered):
    app.open(numbered, paused=True)
    bar = app.workspace.transport.bar
    app.click(bar)
    app.until(lambda: abs(app.frame - 150) <= 2)
    app.drag(bar, bar.rect().center(), QPoint(bar.width() // 4, 10))
    app.until(lambda: abs(app.frame - 75) <= 4)


@pytest.mark.parametrize("time", [4.2, 6.0, 7.99])
def test_model_is_valid_at_once_after_a_seek_to_another_scene(app, two_scenes, time):
    app.open(two_scenes, paused=True)
    app.session.seek(time)
    app.until(lambda: app.frame >= 105)
    app.settle()
    assert shows_scene(app, 7)
    app.play_to_end()
    assert not app.rows[:, FOREGROUND].any()


@pytest.mark.parametrize("absorb_after", [90, 3], ids=["near", "far"])
def test_object_that_stands_where_a_seek_lands_is_not_taken_for_background(
    new_window, tmp_path, absorb_after
):
    app = new_window(Settings(absorb_after=absorb_after))
    frames = square_scene(200, appears=120, speed=0)
    app.open(write_video(tmp_path / "waiting.mp4", frames), paused=True)
    app.press("Right")
    app.until(lambda: app.frame == 125)
    assert app.rows[-1, FOREGROUND] == pytest.approx(24**2 / (160 * 120), rel=0.3)


def test_seek_past_the_true_end_of_a_cut_off_file_lands_near_that_end(app, tmp_path):
    path = write_video(tmp_path / "cut.mkv", square_scene(150), options={"g": "1"})
    app.open(cut_off(path, keep=0.5), paused=True)
    app.press("Right")
    app.until(lambda: app.frame > 25)


def test_hour_long_gap_in_a_recording_is_not_sat_through(app, tmp_path):
    times = [0, 0.04, 3600, 3600.04, 3600.08]
    app.open(write_video(tmp_path / "gap.mkv", square_scene(5), times=times))
    app.until(lambda: app.session.status.ended)
    assert len(app.rows) == 5


def test_endless_stream_of_orders_does_not_hold_up_the_frames(app, clip):
    app.open(clip, paused=True)

    def again(playback):
        app.session.send(again)

    again(None)
    app.press(".", ".")
    app.until(lambda: app.frame == 2)


def test_frozen_model_is_kept_across_a_seek_until_told_to_relearn(app, two_scenes):
    app.open(two_scenes, paused=True)
    app.press("F", "Right")
    app.until(lambda: app.frame == 125)
    app.settle()
    assert shows_scene(app, 0)
    app.press("R")
    app.until(lambda: shows_scene(app, 7))
    assert app.frame == 125


def test_loop_starts_over_and_play_does_so_at_the_end(app, tmp_path):
    app.open(write_video(tmp_path / "short.mp4", numbered_frames(10)), paused=True)
    app.play_to_end()
    assert not app.session.playing
    shown = []
    app.session.viewed.connect(lambda view: shown.append(number_of(app.picture())))
    app.session.control(speed=1.0)
    app.press("L", "Space")
    app.until(lambda: np.sum(np.diff(shown) < 0) >= 3)


def test_frozen_screen_costs_the_model_no_frame(app, clip, monkeypatch):
    with open_source(clip) as source:
        expected = [
            each.detection.distance for each in analyse(source, BackgroundModel(Settings()))
        ]
    track, threads, last_frame = BackgroundModel.track, set(), threading.Event()

    def watched(model, picture, time, **options):
        threads.add(threading.current_thread())
        if time > 5.95:
            last_frame.set()
        return track(model, picture, time, **options)

    app.until(lambda: not app.session.kernels.activity)
    monkeypatch.setattr(BackgroundModel, "track", watched)
    app.open(clip, paused=True)
    app.race()
    app.press("Space")
    assert last_frame.wait(120)  # the window draws nothing meanwhile
    app.play_to_end()
    assert app.rows[:, TIME] == pytest.approx(np.arange(150) / 25)
    assert app.rows[:, DISTANCE] == pytest.approx(expected, rel=1e-4)
    assert threading.main_thread() not in threads


def test_pacer_keeps_to_the_clock_and_does_not_race_after_a_stall(monkeypatch):
    now = 100.0
    monkeypatch.setattr(pacing, "monotonic", lambda: now)
    pacer = pacing.Pacer()
    pacer.tick(0.04)
    for _ in range(100):
        now += pacer.delay(0.04) + 0.003  # each wait runs a little over
        pacer.tick(0.04)
    assert now == pytest.approx(104.003)
    assert pacer.rate == pytest.approx(25)
    now += 5
    assert pacer.rate == 0
    pacer.tick(0.04)
    assert pacer.delay(0.04) == pytest.approx(0.04)


def test_chosen_speed_sets_the_pace(app, clip, monkeypatch):
    intervals, tick = [], pacing.Pacer.tick
    monkeypatch.setattr(pacing.Pacer, "tick", lambda p, gap: intervals.append(gap) or tick(p, gap))
    app.open(clip)
    app.press("L")
    for keys, name, interval in (
        ("[", "½×", 0.08),
        ("]", "Real time", 0.04),
        ("]]]", "Fastest", 0),
    ):
        app.press(*keys)
        assert app.workspace.transport.speed.currentText() == name
        app.until(lambda interval=interval: intervals[-1] == pytest.approx(interval))
