import json

import av
import cv2
import numpy as np
import pytest

import vision_app
from tests.footage import backdrop, write_images, write_video
from vision_app import Results, VisionAppError
from vision_app._cli import main

RATE = 10
X264 = {"crf": "18", "preset": "veryfast", "mbtree": "0", "sc_threshold": "0"}
VISITS = ((20.7, 25.0), (61.3, 66.9))


def night(visits=VISITS, seconds=90, light=lambda time: 1.0, size=(160, 120), clock=False):
    """A square crosses the picture in each visit."""
    scene, frames = backdrop(size), []
    noise = np.random.default_rng(1).normal(0, 1.5, (7, *scene.shape)).astype(np.float32)
    for index in range(seconds * RATE):
        time, frame = index / RATE, scene.copy()
        for start, end in visits:
            if start <= time < end:
                # Not always along one path, which would be a pattern.
                x, y = 10 + round(20 * (time - start)) % 110, 20 + round(13 * start) % 70
                frame[y : y + 24, x : x + 24] = (235, 245, 250)
        frame = (frame * light(time) + noise[index % 7]).clip(0, 255).astype(np.uint8)
        if clock:
            cv2.putText(frame, f"{int(time) % 60:02}", (8, 16), 0, 0.4, (255, 255, 255))
        frames.append(frame)
    return frames


def record(path, frames, keyframes=20, **more):
    return write_video(path, frames, rate=RATE, options=X264 | {"g": str(keyframes)}, **more)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return record(tmp_path_factory.mktemp("night") / "night.mp4", night())


def skim(path, folder, save="csv", skim=True, **options):
    return vision_app.process(path, folder / "out", save=save, skim=skim, **options)


def assert_finds(results, visits=VISITS):
    spans = np.reshape([(event.start, event.end) for event in results.events], (-1, 2))
    assert spans == pytest.approx(np.reshape(visits, (-1, 2)), abs=0.25)


def test_skim_gives_the_events_of_a_full_run_from_a_part_of_the_frames(video, tmp_path):
    full, skimmed = skim(video, tmp_path / "full", skim=False), skim(video, tmp_path)
    assert_finds(skimmed)
    frames = [[(e.first_frame, e.last_frame) for e in run.events] for run in (full, skimmed)]
    assert frames[0] == frames[1]
    assert not skimmed.changes
    assert full.summary.skim is None
    assert skimmed.summary.duration == full.summary.duration
    assert skimmed.summary.skim["interval"] == 2
    assert skimmed.summary.skim["decoded"] == pytest.approx(skimmed.summary.frames / 900, abs=0.01)
    assert skimmed.summary.frames < 300


@pytest.mark.parametrize("keyframes", [1, 45, 250, 9999])
def test_any_distance_between_keyframes_will_do(tmp_path, keyframes):
    results = skim(record(tmp_path / "night.mkv", night(), keyframes), tmp_path)
    assert_finds(results)
    assert 0 < results.summary.skim["interval"] <= 3
    assert results.summary.skim["decoded"] < 0.4


def test_folder_of_images_is_skimmed(tmp_path):
    results = skim(write_images(tmp_path / "stills", night(VISITS[:1], 40)), tmp_path, fps=RATE)
    assert_finds(results, VISITS[:1])
    assert results.summary.frames < 200


def test_event_is_followed_through_pauses_that_the_keyframes_fall_into(tmp_path):
    glimpses = [(start + 0.3, start + 1.8) for start in (*range(20, 30, 2), *range(34, 42, 2))]
    path = record(tmp_path / "night.mp4", night([*glimpses, (30.3, 33.8)], 60))
    assert_finds(skim(path, tmp_path), [(20.3, 41.8)])


def test_visits_at_the_very_start_and_end_are_found(tmp_path):
    visits = [(0, 1.5), (38.4, 40)]
    assert_finds(skim(record(tmp_path / "night.mp4", night(visits, 40)), tmp_path), visits)


def test_drifting_light_is_no_lead(tmp_path):
    def dusk(time):
        return 1 - time / 90 * np.linspace(0.3, 0.6, 160, dtype=np.float32)[:, None]

    results = skim(record(tmp_path / "night.mp4", night(light=dusk)), tmp_path)
    assert_finds(results)
    assert results.summary.skim["decoded"] < 0.4


def test_lead_that_comes_to_nothing_is_not_followed_again(tmp_path):
    frames = night([], 60)
    for index, frame in enumerate(frames[200:]):  # so slowly that only the looks see an object
        frame[20:50, 30:60] = cv2.add(frame[20:50, 30:60], (min(0.4 * index, 40),) * 4)
    results = skim(record(tmp_path / "night.mp4", frames), tmp_path)
    assert not results.events
    assert results.summary.skim["decoded"] < 0.4


def test_burned_in_clock_is_no_lead(tmp_path):
    results = skim(record(tmp_path / "night.mp4", night(size=(320, 240), clock=True)), tmp_path)
    assert_finds(results)
    assert results.summary.skim["decoded"] < 0.6


def test_scene_changes_are_told_at_their_own_times(tmp_path):
    def light(time):
        return 0.0 if 40.5 <= time < 70.5 else 1.6 if time >= 17.3 else 1.0

    results = skim(record(tmp_path / "night.mp4", night([], light=light)), tmp_path)
    assert [change.kind for change in results.changes] == ["light", "covered", "restored"]
    times = [change.time for change in results.changes]
    assert times == pytest.approx([17.3, 40.5, 70.5], abs=0.3)


def test_hole_in_the_recording_is_told(tmp_path):
    times = [index / RATE + 100 * (index >= 250) for index in range(500)]
    results = skim(record(tmp_path / "night.mkv", night([], 50), times=times), tmp_path)
    assert [(c.kind, c.time) for c in results.changes] == [("lost", 24.9), ("restored", 125)]


def test_keyframes_that_are_no_whole_pictures_lose_nothing(tmp_path):
    options = X264 | {"g": "20", "bf": "0", "x264-params": "intra-refresh=1"}
    path = write_video(tmp_path / "night.ts", night(VISITS[:1], 40), rate=RATE, options=options)
    results = skim(path, tmp_path)
    assert_finds(results, VISITS[:1])
    assert "no stretch was quiet enough" in results.summary.skim_notice


def test_start_and_end_bound_the_skim(video, tmp_path):
    results = skim(video, tmp_path, start=33, end=80)
    assert_finds(results, VISITS[1:])
    assert results.summary.duration == 47


def test_clips_keep_their_padding(video, tmp_path):
    results = skim(video, tmp_path, save="csv,clips", event_before=4, event_after=5)
    for event in results.events:
        with av.open(results.folder / "clips" / f"event-{event.number:04}.mp4") as clip:
            assert clip.duration / av.time_base == pytest.approx(event.duration + 9, abs=0.3)
    assert_finds(results)


def test_analyze_leaves_the_quiet_frames_out(video):
    seen = {result.frame: result.mask.any() for result in vision_app.analyze(video, skim=True)}
    assert all(seen[frame] for frame in range(207, 250))
    assert 400 not in seen
    assert list(seen) == sorted(seen)


def test_command_says_what_it_may_have_missed(video, tmp_path, capsys):
    assert main(["process", str(video), "-o", str(tmp_path), "--skim"]) == 0
    notice = "A visit shorter than 2.0 s could have been missed"
    assert notice in capsys.readouterr().err
    assert notice in (tmp_path / "night" / "report.html").read_text()
    assert json.loads((tmp_path / "night" / "summary.json").read_text())["skim"]["samples"] == 45
    assert_finds(Results.open(tmp_path / "night"))
    assert main(["process", str(video), "-o", str(tmp_path), "--save", "csv"]) == 1
    assert "other settings (skim)" in capsys.readouterr().err


def test_shorter_interval_finds_a_visit_between_two_keyframes(tmp_path):
    path = record(tmp_path / "night.mp4", night([(20.4, 21.7)], 40))
    assert_finds(skim(path, tmp_path / "usual"), [])
    assert_finds(skim(path, tmp_path, skim=1), [(20.4, 21.7)])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--skim --save csv,overlay", "cannot save overlay"),
        ("--skim --continuous", "drop --model and --continuous"),
        ("--skim-interval 0", "must be from 0.1 to 60"),
    ],
)
def test_what_cannot_go_with_a_skim_is_refused(video, tmp_path, capsys, flags, cause):
    assert main(["process", str(video), "-o", str(tmp_path / "out"), *flags.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_skim_must_be_a_truth_value_or_seconds(video):
    with pytest.raises(VisionAppError, match="skim: must be"):
        vision_app.analyze(video, skim="yes")
