"""What the user corrects counts everywhere, can be undone, and travels with the export."""

import json

import pytest
from PyQt6.QtWidgets import QLineEdit

from vision_app import Line, Results, Settings
from vision_app._analysis.records import Unsure
from vision_app._gui.review.unsure import if_accepted

GATE = Line(name="Gate", points=((0.5, 0), (0.5, 1)))


@pytest.fixture
def app(new_window, visits):
    app = new_window(Settings(line=[GATE]))
    app.open(visits, paused=True)
    app.settle()
    return app


def annotate(app, *texts):
    def fill_in(dialog):
        for box, text in zip(dialog.findChildren(QLineEdit), texts, strict=True):
            box.setText(text)

    app.answer(app.commands.annotate.trigger, fill_in)


def test_rejected_event_leaves_every_count_and_comes_back_with_the_export(app, tmp_path):
    assert app.totals == "3 events  ·  3 objects  ·  Gate ← 0 → 3"
    app.press("N", "K")
    annotate(app, "=fox", 'said "hi", left')
    app.press("N", "X")
    assert app.totals == "2 events  ·  2 objects  ·  Gate ← 0 → 2"
    app.go_to(299)
    assert app.panes["input"].side.counts == {("line", "Gate"): "← 0  → 2"}
    app.save_results(app.commands.export, tmp_path, "csv", "tracks", "objects", "report")
    results = Results.open(app.message("Exported 2 events").folder)
    assert [(event.number, event.label) for event in results.events] == [(1, "=fox"), (3, "")]
    assert (len(results.tracks), results.summary.tracks, len(results.crossings)) == (2, 2, 2)
    assert results.summary.lines == {"Gate": {"left": 0, "right": 2}}
    assert ",=fox" not in (results.folder / "corrections.csv").read_text()

    app.open(results.folder, paused=True)
    app.settle()
    assert app.verdicts == ["keep", "reject", None]
    assert (app.browser.items[0].label, app.browser.items[0].note) == ("=fox", 'said "hi", left')
    assert app.totals == "2 events  ·  2 objects  ·  Gate ← 0 → 2"
    app.press("N", "N", "X")
    app.until(lambda: app.totals == "3 events  ·  3 objects  ·  Gate ← 0 → 3")


def test_event_is_added_and_another_trimmed_and_both_are_undone(app, tmp_path):
    found = app.spans
    app.press("A")
    app.message("Choose a stretch first")
    for stretch, key in (((7.4, 8.0), "A"), ((9.6, 11.0), "Shift+A")):
        app.session.control(stretch=stretch)
        app.press(key)
    assert app.spans == [*found[:2], (7.4, 8.0), (9.6, found[2][1])]
    app.save_results(app.commands.export, tmp_path, "csv", "clips", "excerpts", "report")
    results = Results.open(app.message("Exported 4 events").folder)
    assert [(round(e.start, 1), round(e.end, 1)) for e in results.events] == app.spans
    assert [len([*(results.folder / each).iterdir()]) for each in ("clips", "excerpts")] == [4, 4]
    app.press("Ctrl+Z", "Ctrl+Z")
    assert app.spans == found


def test_crossings_are_visited_removed_and_added_and_outlast_tuning_and_a_restart(
    app, new_window, visits
):
    tab = app.workspace.counts
    app.workspace.tabs.setCurrentWidget(tab)
    app.click(tab.list, tab.list.visualRect(tab.list.model().index(1, 0)).center())
    app.until(lambda: 5.6 < app.session.status.time < 6.6)
    app.press("Delete")
    app.click(tab.adders["Gate", "left"])
    assert app.totals.endswith("Gate ← 1 → 2")
    editor = app.workspace.editor
    editor.rename(next(iter(editor.regions)), "Door")
    app.type_into(app.fields["rank"].box, "3")
    app.settle()
    assert app.totals.endswith("Door ← 1 → 2")
    app.window.close()
    again = new_window()
    again.open(visits, paused=True)
    again.settle()
    assert again.totals.endswith("Door ← 1 → 2")


def test_accepted_object_gets_the_track_and_the_crossing_that_the_tracker_would_give(app):
    review, found = app.session.shown.current, app.session.analysis.found
    track, crossing = found.tracks[0], found.crossings[0]
    unsure = Unsure(track.start, track.end, track.id, 0.3)
    accepted = if_accepted(unsure, review.log.path_of(unsure), app.session.settings, review.info)
    assert accepted.tracks[0].path_length == pytest.approx(track.path_length, rel=0.2)
    (made,) = accepted.crossings
    assert made[:4] == (pytest.approx(crossing.time, abs=0.05), *crossing[1:4])


def test_notes_of_the_first_release_come_back(app, new_window, visits):
    path, identity = app.session.clip.file.path, app.session.footage.identity
    app.window.close()
    settings = {"rank": 5, "line": [{"name": "Gate", "points": [[0.5, 0], [0.5, 1]]}]}
    marks = [[2.0, 3.0, "keep"], [5.6, 6.6, "reject"]]
    stored = {"version": 1, "settings": settings, "fps": None, "identity": identity, "marks": marks}
    path.write_text(json.dumps(stored))
    again = new_window()
    again.open(visits, paused=True)
    again.settle()
    assert again.session.settings == Settings(rank=5, line=[GATE])
    assert again.verdicts == ["keep", "reject", None]
