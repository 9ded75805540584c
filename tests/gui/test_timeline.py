from math import inf

import numpy as np
import pytest
from PyQt6.QtWidgets import QApplication

from tests.footage import square_scene, write_video
from vision_app._gui.review.curves import (
    CAPACITY,
    DISTANCE,
    DRIFT,
    NO_ROWS,
    SINCE,
    TIME,
    extended,
    peaks,
    sample_at,
)
from vision_app._gui.timeline.scales import logarithmic, spell


def ink_in(app, lane, time, colour):
    """The heights, from 0 to 1, at which a colour is painted in a lane at some time."""
    area, x = app.plot.area_of(lane), app.moment(time).x()
    QApplication.processEvents()
    top, foot = int(area.top()), int(area.bottom() - (lane == "events") * area.height() / 3) + 1
    strip = app.on_screen(app.plot)[top:foot, x - 2 : x + 3].astype(int)
    wanted = bytes.fromhex(getattr(app.window.theme.colours, colour)[1:])[::-1]
    rows = np.flatnonzero((np.abs(strip - list(wanted)).max(axis=2) < 80).any(axis=1))
    return 1 - rows / (foot - top)


@pytest.fixture(scope="module")
def two_scenes(tmp_path_factory):
    """Four seconds of one empty scene, then four of another."""
    frames = square_scene(100, appears=999) + square_scene(100, appears=999, seed=7)
    return write_video(tmp_path_factory.mktemp("scenes") / "cut.mp4", frames)


def test_all_lanes_share_the_seek_bars_axis(paused):
    for lane, colour in (("activity", "good"), ("events", "event")):
        painted = [len(ink_in(paused, lane, time, colour)) > 2 for time in (2.2, 2.6, 3.8, 4.2)]
        assert painted == [False, True, True, False]
    paused.click(paused.plot, paused.moment(3.2, "distance"))
    paused.until(lambda: abs(paused.frame - 80) <= 1)


def test_pointer_reads_each_value_in_one_unit(paused):
    paused.hover(paused.plot, paused.moment(3.2))
    values = {name: value for _, name, value in paused.timeline.legend.entries()}
    assert values["at"] == "0:03.20"
    assert values["Distance"] == f"{spell(paused.rows[80, DISTANCE])} rad"
    assert float(values["Activity"].split()[0]) == pytest.approx(3, abs=1)  # 24² of 160×120


def test_cut_is_a_labelled_jump_and_drift_keeps_its_reference_across_it(app, two_scenes):
    app.open(two_scenes, paused=True)
    app.settle()
    (change,) = app.session.analysis.found.changes
    assert change.time == pytest.approx(4, abs=0.3)
    jump = app.rows[app.rows[:, DISTANCE].argmax(), TIME]
    for _ in ("logarithmic", "linear"):
        assert ink_in(app, "distance", jump, "accent").max() > 0.7
        assert ink_in(app, "distance", 3, "accent").max() < 0.6
        app.press("G")
    assert len(ink_in(app, "names", change.time, "warning"))
    app.click(app.plot, app.moment(change.time + 0.1, "names"))
    app.until(lambda: app.panes["mask"].side.jump and app.session.status.time == change.time)
    assert app.panes["mask"].side.jump[0] == change.kind
    assert app.rows[app.rows[:, TIME] >= jump, DRIFT].min() > 1


def test_pinning_measures_drift_from_that_moment(app, two_scenes):
    app.open(two_scenes, paused=True)
    app.go_to(160)
    app.press("P")
    app.settle()
    assert app.rows[159, DRIFT] > 1 > 10 * app.rows[160, DRIFT]


def test_gap_in_the_source_is_a_gap_in_the_plot(app, tmp_path):
    times = [index / 25 + 8 * (index >= 50) for index in range(100)]
    app.open(write_video(tmp_path / "gap.mkv", square_scene(100), times=times), paused=True)
    app.settle()
    drawn = [len(ink_in(app, "distance", time, "accent")) > 0 for time in (1, 6, 11)]
    assert drawn == [True, False, True]
    assert sample_at(app.rows, 6) is None


def test_seek_bar_shows_how_far_the_scan_has_come(app, clip, scanning):
    def bar_at(time):
        place = app.moment(time)
        return tuple(app.on_screen(app.plot)[place.y(), place.x()])

    scanning.held_at = 4.1
    app.open(clip, paused=True)
    app.until(lambda: app.session.analysis.reached >= 4)
    app.until(lambda: app.window.status.waiting.text() == "Scanning… 67%")
    app.until(lambda: bar_at(1) == bar_at(3.5) != bar_at(5))  # the plot is drawn on a timer
    scanning.held_at = inf
    app.settle()
    assert bar_at(1) == bar_at(5)
    assert app.window.status.waiting.text() == "Scanned"


def test_time_axis_zooms_and_follows_the_playhead(paused):
    axis = paused.plot
    paused.scroll(paused.plot, paused.moment(1), 9)
    assert axis.span == pytest.approx(2)
    paused.go_to(125)
    assert axis.start <= 5 <= axis.start + axis.span
    paused.click(paused.plot, paused.moment(axis.start + axis.span - 0.5))
    paused.until(lambda: paused.frame / 25 == pytest.approx(axis.start + axis.span - 0.5, abs=0.05))


def test_hiding_the_plots_leaves_the_events_and_the_seek_bar(paused):
    height = paused.plot.height()
    paused.press("Ctrl+J")
    paused.settle()
    assert paused.plot.height() < height / 2
    assert len(ink_in(paused, "events", 3, "event"))
    paused.press("Ctrl+J")
    paused.settle()
    assert paused.plot.height() == pytest.approx(height, abs=4)


def test_day_of_frames_stays_bounded_and_keeps_its_one_spike():
    day = np.zeros((24 * 3600 * 30, 5))
    day[:, TIME] = np.arange(len(day)) / 30
    day[1:, SINCE], day[123_456, DISTANCE] = day[:-1, TIME], 1.5
    rows = NO_ROWS
    for hour in np.split(day, 24):
        rows = extended(rows, hour)
        assert len(rows) <= CAPACITY
    assert (rows[-9000:] == day[-9000:]).all()
    drawn = peaks(rows, 1000)
    assert drawn[drawn[:, DISTANCE].argmax(), TIME] == pytest.approx(123_456 / 30, abs=400)
    assert drawn[:, DISTANCE].max() == 1.5


def test_logarithmic_axis_holds_every_value_and_puts_up_with_zeros():
    foot, top, ticks = logarithmic(np.array([0, np.nan, 3e-7, *[2e-5] * 50, 1.57]), 3)
    assert 10.0**foot < 3e-7 < 1.57 < 10**top
    assert [text for _, text in ticks] == ["1", "0.001", "0.000001"]


def test_video_mask_and_distance_are_large_at_first_and_rank_and_step_in_view(paused):
    for layer in ("input", "mask"):
        assert paused.panes[layer].projection().window.height() > 250
    assert paused.plot.area_of("distance").height() > 100
    assert paused.fields["rank"].isVisible() and paused.fields["step"].isVisible()
