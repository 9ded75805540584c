"""A folder of videos or of results is one list of events."""

import csv
import shutil

import pytest

import vision_app
from tests.footage import read_video, square_scene, write_video
from vision_app import Region, Settings
from vision_app._gui.remembered.notes import Notes, NotesFile

TOP = Region(name="Top", points=((0, 0), (1, 0), (1, 0.6), (0, 0.6)))


@pytest.fixture
def card(tmp_path, clip, visits):
    """A bad file, then clips of one event, of three, and of none."""
    (folder := tmp_path / "card" / "more").mkdir(parents=True)
    (folder.parent / "0.mp4").write_bytes(b"<html>")
    shutil.copy(clip, folder.parent / "a.mp4")
    shutil.copy(visits, folder / "a.mp4")
    write_video(folder / "quiet.mp4", square_scene(20, appears=999))
    return folder.parent


def open_all(app, source):
    earlier = app.session.folder
    app.drop(source)
    app.until(lambda: app.session.folder not in (None, earlier))
    scanned(app)


def scanned(app):
    app.until(lambda: not app.session.folder.clips_left)
    app.settle()


def listed(app):
    return [(item.clip.name, bool(item.record)) for item in app.browser.items]


def test_folder_is_one_list_to_judge_by_keyboard_and_export(new_window, card, tmp_path):
    app = new_window()
    open_all(app, card)
    events = [("a.mp4", True), *[("more/a.mp4", True)] * 3]
    assert listed(app) == [("0.mp4", False), *events, ("more/quiet.mp4", False)]
    assert "not a video" in app.workspace.events.list.model().index(0, 0).data()
    app.workspace.events.shown.setCurrentText("To review")
    app.press("N", "K", "X", "K")  # faster than the next clip opens
    app.until(lambda: app.session.clip.name == "more/a.mp4" and app.session.status.time > 9)
    app.workspace.events.shown.setCurrentText("All")
    assert app.verdicts == ["keep", "reject", "keep", None]
    assert app.totals.startswith("3 events")

    app.save_results(app.commands.export, tmp_path, "csv", "excerpts", "reel", scope="kept")
    folder = app.message("Exported 2 events from 2 clips").folder
    rows = csv.DictReader((folder / "events.csv").read_text().splitlines())
    assert [(row["source"], row["event"]) for row in rows] == [("a.mp4", "1"), ("more/a.mp4", "2")]
    assert len([*folder.glob("*/excerpts/*")]) == 2
    assert len(read_video(folder / "reel.mp4")[0]) == pytest.approx(215, abs=15)

    app.press("Ctrl+A", "X")
    assert app.verdicts == ["reject"] * 4
    app.press("Ctrl+Z")
    app.window.close()
    again = new_window()
    open_all(again, card)
    assert again.verdicts == ["keep", "reject", "keep", None]
    open_all(again, folder)
    assert again.verdicts == ["keep", "reject", "keep"]


def test_settings_apply_to_all_clips_but_one_keeps_its_own_regions(app, card):
    NotesFile(str(card / "more/a.mp4")).save(Notes(settings=Settings(rank=2, watch=[TOP])))
    open_all(app, card)
    app.workspace.events.search.setText("top 0:05-0:11")
    assert listed(app) == [("more/a.mp4", True)] * 2
    app.workspace.events.search.clear()
    app.type_into(app.fields["event_gap"].box, "8")
    scanned(app)
    app.workspace.events.order.setCurrentText("By length")
    assert listed(app)[:2] == [("more/a.mp4", True), ("a.mp4", True)]
    assert app.totals.startswith("2 events")
    app.window.close()
    assert NotesFile(str(card / "more/a.mp4")).notes.settings == Settings(rank=2, watch=[TOP])


def test_several_files_and_a_batchs_results_open_as_one_list(app, clip, visits, tmp_path, scanning):
    for video in (clip, visits):
        vision_app.process(video, tmp_path / "out", save=["csv"])
    open_all(app, tmp_path / "out")
    assert (len(app.verdicts), scanning.frames) == (4, 0)
    open_all(app, [clip, visits])
    assert (len(app.verdicts), app.session.folder.name) == (4, "2 files")
