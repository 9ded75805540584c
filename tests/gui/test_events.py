import numpy as np
import pytest

from vision_app._gui.remembered.notes import verdict_on


@pytest.fixture
def app(app, visits):
    app.open(visits, paused=True)
    app.settle()
    return app


def chosen(app):
    return app.workspace.events.list.currentIndex().row()


def verdicts(app):
    return [verdict_on(event, app.session.marks) for event in app.session.events]


def shows(app, number):
    event = app.session.events[number]
    return event.start <= app.session.status.time <= event.end and chosen(app) == number


def test_each_event_has_a_thumbnail_of_its_object(app):
    view, log = app.workspace.events.list, app.session.shown.current.log
    assert view.model().index(1).data().startswith("0:05.6  ·  1.0 s\n1 object")
    for row, event in enumerate(app.session.events):
        app.until(lambda event=event: app.session.engine.thumbnails.get(event, log) is not None)
        card = view.visualRect(view.model().index(row))
        picture = app.on_screen(view.viewport())[card.top() + 6 : card.bottom() - 6, 6:82]
        assert 0.02 < (picture.min(axis=2) > 220).mean() < 0.6  # the square is white


def test_keys_go_to_the_next_and_the_previous_event(app):
    for key, number in (("N", 0), ("N", 1), ("N", 2), ("N", 2), ("Shift+N", 1)):
        app.press(key)
        app.settle()
        assert shows(app, number)
    app.go_to(0)
    assert chosen(app) == -1
    app.press("N", "N", "N")  # faster than the seeks
    app.settle()
    assert shows(app, 2)


def test_click_in_the_list_or_on_the_timeline_goes_to_the_event(app):
    view = app.workspace.events.list
    app.click(view.viewport(), view.visualRect(view.model().index(2)).center())
    app.until(lambda: shows(app, 2))
    app.click(app.plot, app.moment(6, "events"))
    app.until(lambda: shows(app, 1))


def test_one_event_plays_with_its_padding_at_normal_speed_and_stops(app):
    app.type_into(app.fields["event_after"].box, "0.4")
    app.race()
    app.press("N", "N")
    app.settle()
    times = []
    app.session.viewed.connect(lambda view: times.append(view.time))
    app.press("V")
    assert (app.session.playing, app.session.controls.speed) == (True, 1)
    app.until(lambda: not app.session.playing)
    app.settle()
    assert (min(times), max(times)) == pytest.approx((4.6, 7.0), abs=0.3)
    assert np.isclose(app.session.status.time, app.session.events[1].end + 0.4, atol=0.05)
    assert chosen(app) == 1


def test_verdicts_are_given_taken_back_and_undone(app):
    assert not app.commands.keep.isEnabled()
    app.press("N", "K", "N", "X", "N", "K", "K")
    assert verdicts(app) == ["keep", "reject", None]
    assert app.workspace.events.hint.text() == "1 kept, 1 rejected, 1 to go"
    app.press("Ctrl+Z")
    assert verdicts(app) == ["keep", "reject", "keep"]


def test_verdicts_follow_their_events_through_tuning(app):
    app.press("N", "N", "X", "N", "K")
    for name, typed, expected in (
        ("min_area", "0.015", [None, "keep"]),
        ("event_gap", "8", ["keep"]),
    ):
        app.type_into(app.fields[name].box, typed)
        app.settle()
        assert verdicts(app) == expected
    app.commands.reset_settings.trigger()
    app.settle()
    assert verdicts(app) == [None, "reject", "keep"]
