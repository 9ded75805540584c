import json
import re
import shutil
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import vision_app
from tests.camera import StandInCamera
from tests.footage import square_at, square_scene, write_video
from tests.made_up import contents, read_summary
from vision_app import Line, VisionAppError
from vision_app._cli import main

ROOT = Path(__file__).parents[1]
GATE = Line(name="gate", points=((0.5, 0), (0.5, 1)))


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("clip") / "yard.mp4", square_scene(115))


def test_analyze_follows_the_square_through_the_chosen_frames(clip):
    results = list(vision_app.analyze(clip, rank=4, start=0.4, end=4.4, every=2, line=[GATE]))
    assert [result.frame for result in results] == list(range(10, 110, 2))
    for result in results[25:]:
        (found,), (x, y, side, _) = result.objects, square_at(result.frame)
        assert (found.id, result.time) == (1, pytest.approx(result.frame / 25))
        assert found.centre == pytest.approx((x + side / 2, y + side / 2), abs=2)
        assert result.mask[y + 12, x + 12] == 255
        assert result.image[y + 12, x + 12].min() > 200
    assert [c.direction for result in results for c in result.crossings] == ["right"]


def test_subtractor_has_the_same_objects_whenever_it_is_first_asked():
    early, late = vision_app.BackgroundSubtractor(), vision_app.BackgroundSubtractor()
    assert early.objects == ()
    for frame in square_scene(90):
        early.apply(frame)
        late.apply(frame)
    assert early.objects == late.objects
    (found,) = late.objects
    assert found.confirmed
    np.testing.assert_allclose(found[1:5], square_at(89), atol=2)


def test_process_writes_what_the_command_does(clip, tmp_path):
    results = vision_app.process(clip, tmp_path / "a", line=[GATE])
    assert main(["process", str(clip), "-o", str(tmp_path / "b"), "--line", "gate: .5,0 .5,1"]) == 0
    ours, theirs = (contents(tmp_path / name / "yard") for name in "ab")
    assert ours.keys() == theirs.keys()
    assert all(ours[name] == theirs[name] for name in ours if name.endswith((".csv", ".txt")))
    assert [(c.line, c.direction) for c in results.crossings] == [("gate", "right")]
    assert (results.folder, len(results.events), len(results.tracks)) == (tmp_path / "a/yard", 1, 1)


def test_rerun_keeps_a_result_of_an_earlier_release_and_says_so(clip, tmp_path, capsys):
    folder = vision_app.process(clip, tmp_path, save="csv").folder
    summary = read_summary(folder)
    for name in ("code", "clock", "labels", "only"):
        del summary["origin"][name]
    del summary["settings"]["animals"]
    summary["files"].remove("unsure.csv")
    (folder / "summary.json").write_text(json.dumps(summary | {"version": 2}))
    before = contents(folder)
    assert main(["process", str(clip), "-o", str(tmp_path), "--save", "csv"]) == 0
    assert "already done by an earlier release" in capsys.readouterr().err
    with pytest.raises(VisionAppError, match=r"other settings \(animals\).*--overwrite"):
        vision_app.process(clip, tmp_path, save=["csv"], animals=1)
    assert contents(folder) == before and vision_app.Results.open(folder).events
    assert vision_app.process(clip, tmp_path, save=["tracks"], overwrite=True).tracks


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"source": "missing.mp4"}, "no such file"),
        ({"source": None}, "a source is a path"),
        ({"rnak": 4}, "did you mean 'rank'"),
        ({"start": "0:05"}, "start: must be a number"),
        ({"every": 0}, "every: must be"),
        ({"start": 99}, "has no frames from"),
    ],
)
def test_bad_arguments_are_named(clip, tmp_path, arguments, cause):
    arguments = {"source": clip} | arguments
    with pytest.raises(VisionAppError, match=cause):
        list(vision_app.analyze(**arguments))
    with pytest.raises(VisionAppError, match=cause):
        vision_app.process(output=tmp_path, **arguments)


def test_camera_that_goes_away_for_good_is_lost_and_its_event_has_the_time_of_day(
    tmp_path, monkeypatch
):
    class Unplugging(list):
        def __getitem__(self, index):
            camera.plugged_in = index < len(self) - 1
            return super().__getitem__(index)

    camera = StandInCamera(monkeypatch, Unplugging(square_scene(120, appears=70)))
    began = datetime.now().astimezone()
    results = vision_app.process(0, tmp_path, save="csv", end=5)
    (event,), (change,) = results.events, results.changes
    assert (change.kind, change.time) == ("lost", event.end)
    assert began < event.clock < datetime.now().astimezone()


def test_using_the_library_changes_no_other(clip, tmp_path):
    script = """
import gc, logging, os, signal, sys, av, cv2, matplotlib, numpy
def state():
    clocks = [getattr(module, "time", None) for module in (av.container.core, av.container.input)]
    return (
        clocks, av.logging.get_level(), cv2.getNumThreads(), cv2.utils.logging.getLogLevel(),
        logging.getLogger("matplotlib").level, repr(matplotlib.rcParams), numpy.geterr(),
        gc.get_threshold(), signal.getsignal(signal.SIGINT), dict(os.environ),
    )
before = state()
from vision_app import *
process(*sys.argv[1:])
assert state() == before, [pair for pair in zip(before, state()) if pair[0] != pair[1]]
"""
    subprocess.run([sys.executable, "-c", script, clip, tmp_path], check=True)


EXAMPLES = [
    pytest.param(code, id=f"{page}-{number}")
    for page in ("python", "jobs")
    for number, code in enumerate(
        re.findall(r"```python\n(.*?)```", (ROOT / f"docs/{page}.md").read_text("utf-8"), re.DOTALL)
    )
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_example_in_the_manual_runs_and_prints(code, clip, tmp_path, monkeypatch, capsys):
    shutil.copy(clip, tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("form", [list, iter, np.array])
def test_analyze_takes_frames_and_tells_the_last_event_with_the_last_result(form):
    results = list(vision_app.analyze(form(square_scene(100)), fps=50))
    assert [result.time for result in results] == [index / 50 for index in range(100)]
    assert [len(result.events) for result in results] == [0] * 99 + [1]
    (event,), (track,) = results[-1].events, results[-1].tracks
    assert (event.first_frame, event.last_frame, track.end) == (60, 99, 1.98)
    (found,), (x, y, width, height) = results[80].objects, square_at(80)
    assert found.xyxy == pytest.approx((x, y, x + width, y + height), abs=1)
    assert (type(event), type(results[0])) == (vision_app.Event, vision_app.FrameResult)


def test_analyze_copies_frames_from_an_array_that_is_filled_again():
    frames, reused = square_scene(70), np.empty((120, 160), np.uint8)

    def filled():
        for frame in frames:
            reused[:] = frame[..., 1]
            yield reused

    for frame, result in zip(frames, list(vision_app.analyze(filled())), strict=True):
        assert np.array_equal(result.image[..., 0], frame[..., 1])


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([], "no frames"),
        (["yard.mp4"], "NumPy array of uint8"),
        ([np.zeros((20, 20), np.float32)], "got float32"),
        ([np.zeros((20, 20), np.uint8), None], "frame 1: the frame is None"),
        ([np.zeros((20, 20), np.uint8), np.zeros((20, 30), np.uint8)], "frame 1 is 30×20"),
    ],
)
def test_analyze_names_a_bad_frame(frames, cause):
    with pytest.raises(vision_app.VisionAppError, match=cause):
        list(vision_app.analyze(frames))
