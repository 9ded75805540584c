import numpy as np
import pytest

from tests.footage import cut_off, number_of, numbered_frames, square_scene, write_video
from vision_app._gui.engine import pacing


@pytest.fixture(scope="module")
def numbered(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("numbered") / "count.mp4", numbered_frames(300))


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
    app.click(app.plot, app.moment(6))
    app.until(lambda: abs(app.frame - 150) <= 2)
    app.drag(app.plot, app.moment(6), app.moment(3))
    app.until(lambda: abs(app.frame - 75) <= 2)


def test_stretch_loops_until_it_is_cleared(app, numbered):
    app.open(numbered, paused=True)
    app.choose_stretch(4, 4.4)
    app.until(lambda: app.frame >= 99)
    app.settle()
    shown = []
    app.session.viewed.connect(lambda view: shown.append(number_of(app.picture())))
    app.press("Space")
    app.until(lambda: np.sum(np.diff(shown) < 0) >= 3)
    assert 99 <= min(shown) < max(shown) <= 111
    app.click(app.timeline.transport.stretch)
    app.until(lambda: app.frame > 115)


def test_stretch_is_set_by_keys_and_its_end_is_dragged(app, numbered):
    app.open(numbered, paused=True)
    for frame, key in ((50, "B"), (100, "E")):
        app.go_to(frame)
        app.press(key)
    assert app.session.controls.stretch == (2, 4)
    app.drag(app.plot, app.moment(4), app.moment(7))
    assert app.session.controls.stretch == pytest.approx((2, 7), abs=0.02)


def test_seek_past_the_true_end_of_a_cut_off_file_lands_near_that_end(app, tmp_path):
    path = write_video(tmp_path / "cut.mkv", square_scene(150), options={"g": "1"})
    app.open(cut_off(path, keep=0.5), paused=True)
    app.press("Right")
    app.until(lambda: app.frame > 25)


def test_hour_long_gap_in_a_recording_is_not_sat_through(app, tmp_path):
    times = [0, 0.04, 3600, 3600.04, 3600.08]
    app.open(write_video(tmp_path / "gap.mkv", square_scene(5), times=times))
    app.until(lambda: app.session.status.ended)
    assert app.session.status.time == 3600.08


def test_loop_starts_over_and_play_does_so_at_the_end(app, tmp_path):
    app.open(write_video(tmp_path / "short.mp4", numbered_frames(10)), paused=True)
    app.play_to_end()
    assert not app.session.playing
    shown = []
    app.session.viewed.connect(lambda view: shown.append(number_of(app.picture())))
    app.session.control(speed=1.0)
    app.press("L", "Space")
    app.until(lambda: np.sum(np.diff(shown) < 0) >= 3)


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
        assert app.timeline.transport.speed.currentText() == name
        app.until(lambda interval=interval: intervals[-1] == pytest.approx(interval))


def test_quick_presses_step_back_one_frame_each_even_at_an_uneven_rate(app, tmp_path):
    times = np.cumsum([0, *[0.02, 0.1, 0.04] * 20])
    app.open(write_video(tmp_path / "uneven.mkv", numbered_frames(61), times=times), paused=True)
    app.press("End")
    app.until(lambda: number_of(app.picture()) == 60)
    app.press(*[","] * 10)
    app.settle()
    assert number_of(app.picture()) == 50
