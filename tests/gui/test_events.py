import numpy as np
import pytest

from vision_app import Results
from vision_app._analysis import labels
from vision_app._gui.actions import model_commands


@pytest.fixture
def app(app, visits):
    app.open(visits, paused=True)
    app.settle()
    return app


def chosen(app):
    return app.workspace.events.list.currentIndex().row()


def shows(app, number):
    event = app.session.events[number]
    return event.start <= app.session.status.time <= event.end and chosen(app) == number


def test_each_event_has_a_thumbnail_of_its_object(app):
    view = app.workspace.events.list
    assert view.model().index(1, 0).data().endswith(" s\n1 object")
    app.until(lambda: app.session.thumbnails.made >= 3)
    for row in range(3):
        card = view.visualRect(view.model().index(row, 0))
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
    app.click(view.viewport(), view.visualRect(view.model().index(2, 0)).center())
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
    assert app.verdicts == ["keep", "reject", None]
    assert app.workspace.events.hint.text() == "1 kept, 1 rejected, 1 to go"
    app.press("Ctrl+Z")
    assert app.verdicts == ["keep", "reject", "keep"]


def test_verdicts_follow_their_events_through_tuning(app):
    app.press("N", "N", "X", "N", "K")
    for name, typed, expected in (
        ("min_area", "0.015", [None, "keep"]),
        ("event_gap", "8", ["keep"]),
    ):
        app.type_into(app.fields[name].box, typed)
        app.settle()
        assert app.verdicts == expected
    app.commands.reset_settings.trigger()
    app.settle()
    assert app.verdicts == [None, "reject", "keep"]


def test_objects_are_named_in_the_list_and_the_export(app, monkeypatch, tmp_path):
    for module in (labels, model_commands):
        monkeypatch.setattr(module, "load_namer", lambda which: lambda view: ("vehicle", 0.9))
    app.commands.labels.trigger()
    app.until(lambda: app.session.recipe.labels)
    app.settle()
    assert [item.label for item in app.browser.items] == ["vehicle"] * 3
    app.save_results(app.commands.export, tmp_path, "tracks")
    tracks = Results.open(app.message("Exported").folder).tracks
    assert [track.label for track in tracks] == ["vehicle"] * 3
