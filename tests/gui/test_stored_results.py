"""A results folder opens as it was saved, with whatever video can be found for it."""

import json
import shutil

import numpy as np
import pytest

import vision_app
from tests.footage import read_video, square_scene, write_video
from vision_app._gui.engine.messages import Layer
from vision_app._gui.review.curves import TIME, sample_at
from vision_app._results.tables.csv_files import read_table

GATE = [vision_app.Line(name="Gate", points=((0.5, 0), (0.5, 1)))]


@pytest.fixture
def saved(visits, tmp_path):
    """Processes a copy of the video, and returns the copy and the results folder."""

    def save(*outputs, **others):
        video = shutil.copy2(visits, tmp_path / "porch.mp4")
        results = vision_app.process(video, tmp_path / "out", save=outputs, line=GATE, **others)
        return video, results.folder

    return save


def has_square(app):
    return (app.picture().min(axis=2) > 220).mean() > 0.005


def test_dropped_folder_brings_back_events_masks_and_counts_with_no_scan(app, saved, scanning):
    _, folder = saved("csv", "mask", "objects", "tracks", "background", rank=5)
    app.drop(folder)
    app.until(lambda: app.frame is not None)
    app.press("Space", "3")
    app.go_to(238)
    assert app.window.windowTitle() == "porch.mp4 (results) – vision-app"
    assert (len(app.session.events), len(app.rows), app.session.settings.rank) == (3, 300, 5)
    masks = read_video(folder / "mask.mkv", "gray")[0]
    assert np.array_equal(app.picture(Layer.MASK)[..., 0], masks[238])
    assert app.panes[Layer.INPUT].side.counts == {("line", "Gate"): "← 0  → 2"}
    assert app.panes[Layer.INPUT].side.sightings[-1][1][0].confirmed
    assert app.picture(Layer.BACKGROUND) is not None
    assert scanning.frames == 0


def test_tuning_scans_the_video_and_leaves_the_folder_alone(app, saved):
    _, folder = saved("csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    app.open(folder / "summary.json", paused=True)
    app.type_into(app.fields["event_gap"].box, "3")
    app.settle()
    assert app.spans == [(2, 10.2)]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_results_of_a_range_line_up_with_their_video(app, saved):
    _, folder = saved("csv", "mask", start=7, end=11)
    app.open(folder, paused=True)
    app.go_to(240)
    assert app.rows[0, TIME] == 7
    assert np.array_equal(
        app.picture(Layer.MASK)[..., 0], read_video(folder / "mask.mkv", "gray")[0][240 - 175]
    )
    app.go_to(60)
    assert app.picture(Layer.MASK) is None


def test_video_is_found_after_both_have_moved_but_another_of_its_name_is_not(
    app, saved, clip, tmp_path_factory
):
    video, folder = saved("csv")
    moved = tmp_path_factory.mktemp("moved") / "disk"
    shutil.copytree(video.parent, moved, copy_function=shutil.copy)
    video.unlink()
    app.open(moved / "out/porch")
    assert app.session.footage.path == moved / "porch.mp4"
    shutil.copy(clip, video)
    app.open(folder)
    assert app.session.footage.path is None


def test_without_its_source_the_overlay_plays_and_settings_are_locked(app, saved):
    video, folder = saved("csv", "overlay")
    video.unlink()
    app.open(folder, paused=True)
    app.go_to(60)
    assert app.window.header.name.text() == "porch.mp4 (results)"
    assert np.abs(app.picture() - read_video(folder / "overlay.mp4")[0][60].astype(int)).mean() < 3
    assert not app.fields["rank"].isEnabled()
    assert not app.commands.watch.isEnabled()


def test_recording_of_a_camera_plays_its_excerpts_in_place_and_kept_ones_are_copied(
    app, saved, tmp_path
):
    video, folder = saved("csv", "excerpts", event_before=0.5, event_after=0.5)
    video.unlink()
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"source": "camera 0", "origin": {}}))
    app.open(folder, paused=True)
    assert app.window.header.name.text() == "camera 0 (results in porch)"
    for frame, expected in ((229, False), (230, True), (255, True), (256, False), (50, True)):
        app.go_to(frame)
        assert has_square(app) == expected
    app.go_to(110)
    assert app.panes[Layer.INPUT].caption() == "No video was kept here"

    app.press("N", "K")
    app.save_results(app.commands.export, tmp_path / "shared", scope="kept (1)")
    copied = app.message("Copied 1").folder
    assert [event.number for event in read_table(copied, "events")] == [2]
    assert [path.name for path in (copied / "excerpts").iterdir()] == ["event-0002.mp4"]


def test_folder_that_holds_one_result_opens_it_and_a_damaged_table_is_explained(app, saved):
    _, folder = saved("csv")
    app.open(folder.parent)
    assert (app.session.name, app.session.folder) == ("porch.mp4 (results)", None)
    (folder / "events.csv").write_text("event,start\nfirst,soon\n")
    app.drop(folder)
    app.message("events.csv is damaged")


def test_counts_that_were_not_saved_are_not_shown_as_zero(app, saved):
    app.open(saved("csv")[1], paused=True)
    app.go_to(299)
    assert app.session.settings.line
    assert app.panes[Layer.INPUT].side.counts == {}
    assert app.window.status.state.isHidden()
    mask = app.panes[Layer.MASK]
    assert (mask.pictures, mask.side.absence) == ([], "Not in these results")


def test_settings_of_results_do_not_pass_to_the_next_video(new_window, saved, clip):
    app = new_window(vision_app.Settings(rank=3))
    folder = saved("csv", rank=5)[1]
    for source, rank in ((folder, 5), (clip, 3), (folder, 5)):
        app.open(source, paused=True)
        assert app.session.settings.rank == rank
    app.window.close()
    assert new_window().session.settings.rank == 3


def test_skimmed_results_say_so_and_have_gaps_where_nothing_was_decoded(app, tmp_path):
    video = write_video(tmp_path / "night.mp4", square_scene(1000, appears=500, leaves=540))
    folder = vision_app.process(video, tmp_path / "out", save=["csv"], skim=1).folder
    app.open(folder, paused=True)
    app.message("Skimmed")
    app.settle()
    assert app.spans == [(20, 21.6)]
    assert (sample_at(app.rows, 10), sample_at(app.rows, 21).time) == (None, 21)
