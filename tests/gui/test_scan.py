"""A file is scanned once. What the user then does reads the scan, and never changes it."""

import os
import sys
from math import inf

import numpy as np
import pytest

import vision_app
from tests.footage import square_scene, write_video
from vision_app import Region, Settings
from vision_app._gui.engine.messages import Layer
from vision_app._gui.remembered import notes
from vision_app._gui.review.curves import DISTANCE
from vision_app._pipeline.scan import cache, recipe, scanner, store


def scans():
    return sorted(cache.scans_folder().iterdir())


def test_play_waits_for_a_scan_that_has_not_begun_and_a_seek_does_not(app, clip, scanning):
    scanning.held_at = 0
    app.open(clip)
    app.until(lambda: "Waiting for the scan" in app.session.status.waiting)
    app.settle(scanned=False)
    assert app.frame == 0
    app.press("Space")
    app.session.seek(3.2)
    app.until(lambda: app.frame == 80)
    app.settle(scanned=False)
    assert app.panes[Layer.INPUT].caption() == "Not scanned yet"
    assert app.picture(Layer.MASK) is None
    scanning.held_at = inf
    app.until(lambda: app.picture(Layer.MASK) is not None and app.picture(Layer.MASK).any())


@pytest.mark.skipif(sys.platform != "linux", reason="only there has a thread its own priority")
def test_scan_gives_way_to_playing(app, clip, scanning):
    scanning.held_at = 1
    app.open(clip)
    app.until(lambda: scanning.frames)
    threads = app.session.engine.player, app.session.shown.current.scanner
    player, scan = (os.getpriority(os.PRIO_PROCESS, each.native_id) for each in threads)
    assert scan == min(player + 4, 19)
    assert player == os.getpriority(os.PRIO_PROCESS, 0)


def test_video_waits_at_a_slow_scan_but_not_ahead_of_it(app, clip, scanning):
    scanning.held_at = 3
    app.open(clip, paused=True)
    app.until(lambda: scanning.frames == 75)
    scan, times = app.session.shown.current.scan, []
    app.session.viewed.connect(lambda view: times.append(view.time))
    app.race()
    app.press("Space")
    app.until(lambda: app.session.status.time >= scan.reached - 0.05)
    app.settle(scanned=False)
    assert max(times) <= scan.reached
    app.session.seek(scan.reached + 0.5)
    app.until(lambda: app.session.status.ended)


def test_skim_lists_the_events_that_the_scan_has_yet_to_reach(app, tmp_path, scanning):
    frames = square_scene(400, appears=300, leaves=340)
    scanning.held_at = 3
    app.open(write_video(tmp_path / "night.mp4", frames, rate=10), paused=True)
    app.until(lambda: app.spans == [(30, 33.9)])
    assert not app.session.analysis.events
    assert "skim" in app.window.workspace.events.hint.text()
    scanning.held_at = inf
    app.settle()
    assert app.spans == [(30, 33.9)]
    assert not app.session.provisional.events


def test_all_events_are_found_without_playing(app, visits):
    app.open(visits, paused=True)
    app.settle()
    assert app.spans == [(2, 3), (5.6, 6.6), (9.2, 10.2)]
    assert app.frame == 0


def test_frame_has_the_mask_of_one_pass_however_it_is_reached(app, tmp_path, scanning):
    path = write_video(tmp_path / "waiting.mp4", square_scene(200, appears=100, speed=0))
    masks = [result.mask for result in vision_app.analyze(path)]
    assert masks[150].any()
    app.open(path)
    app.play_to_end()
    analysis = app.session.analysis
    for frame in (150, 20, 199, 150):
        app.go_to(frame)
        assert np.array_equal(app.picture(Layer.MASK)[..., 0], masks[frame])
    assert not app.session.playing
    app.press(",")
    app.until(lambda: app.frame == 149)
    app.settle()
    assert np.array_equal(app.picture(Layer.MASK)[..., 0], masks[149])
    assert app.session.analysis is analysis
    assert scanning.frames == 200


def test_reopening_brings_back_settings_events_and_verdicts_with_no_scan(
    new_window, visits, clip, scanning
):
    first = new_window(Settings(rank=4))
    first.open(visits, paused=True)
    first.settle()
    first.press("N", "X")
    rows, marks = first.rows, first.session.clip.corrections
    first.open(clip, paused=True)
    first.type_into(first.fields["rank"].box, "9")
    first.window.close()

    scanning.frames = 0
    second = new_window()
    second.open(visits, paused=True)
    second.go_to(60)
    assert second.session.settings.rank == 4
    assert np.array_equal(second.rows, rows)
    assert second.session.clip.corrections == marks != ()
    assert second.picture(Layer.MASK).any()
    assert scanning.frames == 0


def test_scan_that_was_cut_off_goes_on_and_ends_as_a_whole_one(app, visits, scanning, monkeypatch):
    monkeypatch.setattr(scanner, "_MODELS_SHARE", 1000)  # as if the video were large
    scanning.held_at = 9
    app.open(visits, paused=True)
    app.until(lambda: app.session.analysis.reached >= 8)
    engine = app.session.engine
    app.press("Ctrl+W")
    app.until(lambda: not engine.workers.is_busy())
    scanning.frames, scanning.held_at = 0, inf
    app.open(visits, paused=True)
    app.settle()
    assert 0 < scanning.frames <= 110
    distances = [result.distance for result in vision_app.analyze(visits)]
    assert app.rows[:, DISTANCE].tolist() == distances


def test_file_that_has_changed_is_scanned_again_and_keeps_only_its_regions(new_window, tmp_path):
    app = new_window(Settings(ignore=[Region(points=((0, 0.9), (1, 0.9), (1, 1)))]))
    path = write_video(tmp_path / "today.mp4", square_scene(100))
    app.open(path, paused=True)
    app.settle()
    app.press("N", "K", "Ctrl+W")
    app.open(write_video(path, square_scene(90, appears=999)), paused=True)
    app.settle()
    assert (len(app.rows), app.session.events, app.session.clip.corrections) == (90, [], ())
    assert app.session.settings.ignore


@pytest.mark.parametrize("fault", ["junk", "another version", "another fit"])
def test_unusable_scan_is_made_again(paused, clip, scanning, monkeypatch, tmp_path, fault):
    engine = paused.session.engine
    paused.press("Ctrl+W")
    paused.until(lambda: not engine.workers.is_busy())
    if fault == "junk":
        for path in scans()[0].glob("scan.db*"):
            path.unlink()
        (scans()[0] / "scan.db").write_bytes(b"junk" * 2000)
    elif fault == "another fit":
        monkeypatch.setattr(recipe, "code_digest", lambda: "another")
    else:
        monkeypatch.setattr(store, "VERSION", store.VERSION + 1)
    paused.open(clip, paused=True)
    paused.settle()
    assert scanning.frames == 150
    assert len(paused.session.events) == 1


def test_oldest_scan_makes_room_and_the_menu_clears_the_rest(paused, visits, monkeypatch):
    (oldest,) = scans()
    (oldest / "ballast").write_bytes(bytes(5_000_000))
    os.utime(oldest, (0, 0))
    paused.open(visits, paused=True)
    paused.settle()
    monkeypatch.setattr(cache, "LIMIT", cache.size_of(cache.scans_folder()))
    paused.type_into(paused.fields["rank"].box, "2")
    paused.settle()
    assert len(scans()) == 2
    assert oldest not in scans()
    paused.until(lambda: not paused.session.shown.earlier)
    paused.commands.clear_scans.trigger()
    paused.message("Cleared")
    assert scans() == [paused.session.shown.current.scan.folder]


def test_scan_that_would_pass_the_limit_stops_and_says_so(app, clip, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT", 1000)
    app.open(clip)
    assert app.message("limit").tone == "error"
    app.until(lambda: app.frame > 10 and "scan stopped" in app.window.status.waiting.text())


def test_cache_that_cannot_be_written_is_named_and_the_video_plays(app, clip):
    cache.scans_folder().parent.mkdir(parents=True)
    cache.scans_folder().touch()
    app.open(clip)
    app.message("The scan cannot be kept")
    app.until(lambda: app.frame > 10)


def test_notes_are_bounded_and_those_of_a_newer_version_are_left_alone(monkeypatch):
    monkeypatch.setattr(notes, "MOST_SOURCES", 3)
    for number in range(5):
        file = notes.NotesFile(f"{number}.mp4")
        file.save(notes.Notes(settings=Settings(), marks=[(0, 1, "keep")] * (number == 0)))
        os.utime(file.path, (number, number))
    notes.forget_oldest()
    assert [bool(notes.NotesFile(f"{n}.mp4").notes) for n in range(5)] == [1, 0, 1, 1, 1]
    file.path.write_text('{"version": 99}')
    notes.NotesFile("4.mp4").save(notes.Notes(settings=Settings()))
    assert file.path.read_text() == '{"version": 99}'


def test_small_videos_scan_keeps_no_model_once_it_is_closed_and_still_exports_a_report(
    paused, clip, scanning, tmp_path
):
    paths = [each.path for each in paused.session.shown.current.scan.checkpoints]
    assert paths
    paused.press("Ctrl+W")
    paused.until(lambda: not any(path.exists() for path in paths))
    paused.open(clip, paused=True)
    paused.settle()
    paused.save_results(paused.commands.export, tmp_path, "csv", "report")
    assert paused.message("Exported").report.exists()
    assert scanning.frames == 0
