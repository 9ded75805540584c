"""Kinds of object, with a function of a crop in the detector's place."""

import threading
from pathlib import Path

import numpy as np
import pytest

import vision_app
from tests.footage import backdrop, read_video, write_video
from tests.made_up import read_table
from tests.running.watching.scripted import Scripted, busy, quiet
from tests.sources.reading import wait_until
from vision_app import Line, VisionAppError
from vision_app._choices import Grouping
from vision_app._cli import main

GATE = [Line(name="gate", points=((0.5, 0), (0.5, 1)))]
RISKY = '=1+1 "<b>"'


def by_colour(crop):
    blue, _, red = crop[crop.shape[0] // 2, crop.shape[1] // 2].astype(int)
    return ("person", 0.9) if red > blue + 100 else RISKY if blue > red + 100 else None


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    """A red, a blue and a white square cross in turn."""
    empty, frames = backdrop((160, 120)).astype(np.uint8), []
    for row, colour in enumerate([(0, 0, 250), (250, 0, 0), (250, 250, 250)]):
        frames += [empty] * 60
        for x in range(2, 160, 4):
            frames.append(empty.copy())
            frames[-1][10 + 35 * row :][:22, x : x + 22] = colour
    return write_video(tmp_path_factory.mktemp("kinds") / "yard.mp4", frames)


def test_labels_reach_every_table_and_stay_text(clip, tmp_path):
    crops = []
    results = vision_app.process(
        clip, tmp_path, labels=lambda crop: crops.append(crop) or by_colour(crop), line=GATE,
        save="csv,tracks,report,crops",
    )  # fmt: skip
    for records in (results.events, results.tracks, results.crossings):
        named = [(each.label, each.label_score) for each in records]
        assert named == [("person", 0.9), (RISKY, 1), ("", None)]
    counts = read_table(results.folder / "counts.csv")
    assert {row["label"] for row in counts if row["count"] == "1"} == {"person", f"'{RISKY}", ""}
    assert '"<b>"' not in (results.folder / "report.html").read_text("utf-8")
    assert len(crops) <= 12


def test_labels_change_no_mask_and_no_object(clip):
    labels = set()
    pairs = zip(vision_app.analyze(clip), vision_app.analyze(clip, labels=by_colour), strict=True)
    for plain, named in pairs:
        assert np.array_equal(plain.mask, named.mask)
        assert [found._replace(label="") for found in named.objects] == list(plain.objects)
        labels |= {found.label for found in named.objects}
    assert labels == {"", "person", RISKY}


def test_only_hides_from_the_report_and_the_reel_and_deletes_nothing(clip, tmp_path):
    save = "csv,report,reel,clips"
    results = vision_app.process(clip, tmp_path, labels=by_colour, only="person", save=save)
    page = (results.folder / "report.html").read_text("utf-8")
    assert (len(results.events), len([*results.folder.glob("clips/*")])) == (3, 3)
    assert (page.count('id="event-'), "hides 2 events" in page) == (1, True)
    assert len(read_video(results.folder / "reel.mp4")[0]) == pytest.approx(40 + 75, abs=4)
    with pytest.raises(VisionAppError, match=r"other settings \(only\)"):
        vision_app.process(clip, tmp_path, labels=by_colour, save=save)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--only person", "--only needs --labels"),
        ("--labels --only people", "choose from person, vehicle, animal"),
        ("--labels ./missing", "not a model's folder"),
        ("--interval 0", "1 s or longer"),
    ],
)
def test_a_bad_choice_is_refused_before_anything_is_written(clip, tmp_path, capsys, flags, cause):
    assert main(["process", str(clip), "-o", str(tmp_path / "out"), *flags.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not Path(tmp_path / "out").exists()


def test_a_camera_goes_on_while_the_detector_is_stuck(tmp_path):
    free = threading.Event()
    grouping = Grouping(lambda crop: free.wait(60) and "person")
    try:
        run = Scripted(tmp_path).run(quiet(0, 2), busy(2, 6), quiet(6, 80), grouping=grouping)
    finally:
        free.set()
    assert [(each["type"], each["label"]) for each in run.listener.notices] == [
        ("event_start", ""), ("event_end", ""),
    ]  # fmt: skip
    assert run.listener.notices[1]["status"] == "complete"


@pytest.mark.parametrize(("label", "told"), [("person", 2), ("animal", 0)])
def test_a_short_visit_is_announced_when_its_label_comes(tmp_path, label, told):
    free = threading.Event()

    def answer():
        free.set()
        wait_until(lambda: "vision-app-labels" not in {t.name for t in threading.enumerate()})

    grouping = Grouping(lambda crop: free.wait(60) and label, only=("person",))
    steps = quiet(0, 2), busy(2, 5), quiet(5, 9), answer, quiet(9, 12)
    run = Scripted(tmp_path).run(*steps, grouping=grouping)
    assert [each["label"] for each in run.listener.notices] == ["person"] * told
    (hour,) = run.hours()
    assert ([event.label for event in hour.events], hour.summary.hidden) == ([label], not told)


def test_a_camera_outlives_a_failing_detector(tmp_path):
    def settle():
        wait_until(lambda: "vision-app-labels" not in {t.name for t in threading.enumerate()})

    steps = quiet(0, 2), busy(2, 6), settle, quiet(6, 12)
    run = Scripted(tmp_path).run(*steps, grouping=Grouping(lambda crop: 1 / 0))
    assert run.told() == ["event_start", "event_end"]
    assert run.warnings == [
        "yard: labelling failed with ZeroDivisionError, so some objects have no label"
    ]
