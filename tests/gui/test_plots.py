import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyQt6.QtCore import QPointF

from vision_app._detection import SceneChange
from vision_app._gui.engine.history import (
    CAPACITY,
    DISTANCE,
    DRIFT,
    TIME,
    History,
    Sample,
    joined,
)
from vision_app._gui.timeline.scales import QUANTITIES
from vision_app._model import BackgroundModel


def run(first, last, value=1.0):
    """A sample each second, as after a seek to `first`."""
    return [Sample(max(t - 1, first), t, value, 0, 0) for t in range(first, last + 1)]


def place_of(chart, time):
    box = chart.getViewBox()
    return chart.mapFromScene(box.mapViewToScene(QPointF(time, box.viewRect().center().y())))


@pytest.fixture
def played(app, clip):
    app.open(clip)
    app.play_to_end()
    app.session.control(playing=False)  # so that a seek stays where it lands
    app.press("Home")
    app.settle()
    app.workspace.plots.redraw()
    return app


def test_charts_plot_each_quantity_against_video_time(played):
    for chart in played.workspace.plots.charts:
        times, values = chart.curve.getData()
        assert (times[0], times[-1]) == pytest.approx((0, 5.96), abs=0.05)
        assert values.max() == played.rows[:, chart.quantity.column].max() > 0


def test_log_option_takes_logarithms_and_puts_up_with_zeros(played):
    played.press("F")
    played.go_to(played.frame + 3)
    played.press("G")
    chart = played.workspace.plots.charts[0]
    played.until(lambda: chart.logarithmic)
    heights = chart.curve.getData()[1]
    assert np.isfinite(heights).all()
    assert np.log10(played.rows[:, DISTANCE].max()) in heights


def test_hover_reads_a_value_and_a_click_goes_there(played):
    plots = played.workspace.plots
    place = place_of(plots.charts[2], 3.2)
    played.hover(plots.charts[2].viewport(), place)
    assert "rad at 0:03." in plots.readouts[0].text()
    assert float(plots.readouts[2].text().split()[0]) == pytest.approx(3, abs=1)  # 24² of 160×120
    played.click(plots.charts[2].viewport(), place)
    played.until(lambda: abs(played.frame - 80) <= 2)


def test_event_is_listed_once_shaded_and_jumped_to(played):
    events, chart = played.workspace.events.list, played.workspace.plots.charts[1]
    assert chart.shading.spans == [pytest.approx((2.4, 3.96), abs=0.1)]
    painted = played.on_screen(chart).astype(int)
    inside, outside = (np.median(painted[:, place_of(chart, t).x()], axis=0) for t in (3, 5))
    assert np.abs(inside - outside).max() > 10

    played.workspace.tabs.setCurrentWidget(played.workspace.events)
    played.click(events.viewport(), events.visualItemRect(events.topLevelItem(0)).center())
    padded = 2.4 - played.session.settings.event_before
    played.until(lambda: played.session.status.time == pytest.approx(padded, abs=0.1))
    played.play_to_end()
    assert events.topLevelItemCount() == 1
    assert events.topLevelItem(0).text(0) == "0:02.4"


def test_pinning_measures_drift_from_that_moment(app, clip):
    app.open(clip, paused=True)
    app.go_to(50)
    app.press("P")
    app.go_to(51)
    assert app.rows[-1, DRIFT] == pytest.approx(app.rows[-1, DISTANCE], abs=2e-3)
    assert app.rows[-1, DRIFT] < app.rows[:, DRIFT].max()


def test_time_axis_zooms_and_follows_the_playhead(played):
    plots = played.workspace.plots
    played.scroll(plots.charts[0].viewport(), place_of(plots.charts[0], 1), 9)
    start, end = plots.time_range()
    assert end - start == pytest.approx(2)
    played.press("Right")
    played.until(lambda: played.frame >= 125)
    start, end = plots.time_range()
    assert start <= played.session.status.time <= end


def test_day_of_frames_stays_bounded_and_keeps_its_one_spike(app, clip):
    app.open(clip, paused=True)
    app.settle()
    day = np.zeros((24 * 3600 * 30, 5))
    day[:, TIME] = 10 + np.arange(len(day)) / 30
    day[:, 0] = np.roll(day[:, TIME], 1)
    day[0, 0], day[123_456, DISTANCE] = 10, 1.5
    for hour in np.split(day, 24):
        app.session.history.extend(hour)
        assert len(app.rows) <= CAPACITY
    assert (app.rows[-9000:] == day[-9000:]).all()
    app.workspace.plots.redraw()
    chart = app.workspace.plots.charts[0]
    times, values = chart.curve.getData()
    assert len(times) <= chart.width()
    assert times[values.argmax()] == pytest.approx(day[123_456, TIME], abs=400)
    assert values.max() == 1.5


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 15)), min_size=1, max_size=6))
def test_history_holds_the_latest_pass_over_each_moment(passes):
    history, expected = History(), {}
    for number, (first, length) in enumerate(passes):
        samples = run(first, first + length, number)
        history.extend(samples[:3])
        history.extend(samples[3:])
        expected |= {sample.time: number for sample in samples}
    assert history.rows[:, [TIME, DISTANCE]].tolist() == sorted(map(list, expected.items()))


def test_unplayed_stretch_has_no_line_and_no_value():
    history = History()
    history.extend(run(0, 2) + run(10, 11))
    assert joined(history.rows).tolist() == [True, True, False, True, False]
    assert history.at(6) is None
    assert history.at(1.3).time == 1


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0 rad"),
        (1.5, "1.5 rad"),
        (0.0315, "31.5 mrad"),
        (0.99999e-3, "1 mrad"),
        (2e-6, "2 µrad"),
    ],
)
def test_angles_are_spelt_with_a_unit(value, text):
    assert QUANTITIES[0].spell(value) == text


def test_scene_change_is_labelled_at_its_start_with_its_jump(app, clip, monkeypatch):
    track = BackgroundModel.track

    def with_change(model, picture, time, *others, **options):
        change = SceneChange("light", 0.4, 0.4) if time == 2 else None
        return track(model, picture, time, *others, **options)._replace(change=change)

    monkeypatch.setattr(BackgroundModel, "track", with_change)
    app.open(clip)
    app.play_to_end()
    app.settle()
    app.workspace.plots.redraw()
    chart = app.workspace.plots.charts[0]
    assert chart.changes.marks == ((1.6, "light", 0.4),)
    assert app.session.history.at(2).distance == 0.4
    labelled = chart.grab().toImage()
    chart.changes.mark(())
    assert chart.grab().toImage() != labelled
