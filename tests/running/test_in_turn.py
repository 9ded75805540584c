"""One bad file stops nothing, a rerun does only what is left, and the index sums it up."""

import json
import re
import threading
from pathlib import Path
from urllib.parse import unquote

import cv2
import pytest

from tests.footage import square_scene, write_video
from tests.running.running import OUT, Watcher, batch, index, statuses, table
from vision_app._errors import OutputError, SettingsError
from vision_app._running import outcome as outcome_module
from vision_app._settings import Settings


def test_bad_files_do_not_stop_the_rest_and_the_index_has_a_row_for_each(clip):
    clip("in/1.mp4", 70), clip("in/3.mp4", 90)
    Path("in/2.mp4").write_bytes(b"")
    watcher = Watcher()
    outcomes = batch("in", "absent.mp4", observer=watcher)
    assert statuses(outcomes) == ["done", "failed", "done", "failed"]
    assert [(row["folder"], row["status"], row["frames"], row["events"]) for row in index()] == [
        ("1", "done", "70", "1"),
        ("2", "failed", "", ""),
        ("3", "done", "90", "1"),
        ("absent", "failed", "", ""),
    ]
    assert index()[3]["error"] == outcomes[3].error == "absent.mp4: no such file or folder"
    assert [call for call, _ in watcher.calls] == ["planned", *["started", "finished"] * 4]


def test_a_fault_of_our_own_fails_only_its_job(clip, monkeypatch):
    def run_job(job, **options):
        return 1 / 0 if job.source == "a.mp4" else real(job, **options)

    real = outcome_module.run_job
    monkeypatch.setattr(outcome_module, "run_job", run_job)
    outcomes = batch(clip("a.mp4"), clip("b.mp4"))
    assert statuses(outcomes) == ["failed", "done"]
    assert outcomes[0].error == "a.mp4: unexpected ZeroDivisionError: division by zero"


def test_a_rerun_skips_what_is_finished_and_redoes_what_was_cut_off(clip):
    specs = clip("a.mp4"), clip("b.mp4")
    batch(*specs)
    whole, rows, written = table("b"), index(), (OUT / "a/frames.csv").stat().st_mtime_ns
    (OUT / "b/summary.json").unlink()
    (OUT / "b/frames.csv").write_text(whole[:100])
    assert statuses(batch(*specs)) == ["skipped", "done"]
    assert (table("b"), index()) == (whole, rows)
    assert (OUT / "a/frames.csv").stat().st_mtime_ns == written


def test_other_settings_or_a_changed_source_need_overwrite(clip):
    specs = clip("a.mp4"), clip("b.mp4")
    batch(*specs)
    assert statuses(batch(*specs, settings=Settings(rank=3))) == ["failed", "failed"]
    clip("b.mp4", 80)
    outcomes = batch(*specs)
    assert statuses(outcomes) == ["skipped", "failed"]
    assert "--overwrite" in outcomes[1].error
    assert [outcome.summary.frames for outcome in batch(*specs, overwrite=True)] == [70, 80]


@pytest.mark.parametrize("by_keyboard", [False, True])
def test_an_interruption_ends_in_good_order_and_a_rerun_completes_it(clip, by_keyboard):
    def interrupt(job):
        if job.source == "b.ts" and not cancel.is_set():
            if by_keyboard:
                raise KeyboardInterrupt
            cancel.set()

    specs, cancel = (clip("a.mp4"), clip("b.ts", "long"), clip("c.mp4")), threading.Event()
    outcomes = batch(*specs, observer=Watcher(starting=interrupt), cancel=cancel)
    assert statuses(outcomes) == ["done", "interrupted", "interrupted"]
    assert [row["status"] for row in index()] == statuses(outcomes)
    assert statuses(batch(*specs)) == ["skipped", "done", "done"]


def test_the_index_keeps_the_results_of_earlier_runs(clip):
    batch(clip("a.mp4", 70))
    assert not (OUT / "index.csv").exists()
    batch(clip("b.mp4", 80))
    assert [(row["source"], row["frames"]) for row in index()] == [("b.mp4", "80"), ("a.mp4", "70")]


@pytest.mark.parametrize("spec", ["night", "night/*.mp4"])
def test_a_batch_that_turns_out_to_hold_one_video_has_an_index(clip, spec):
    clip("night/a.mp4")
    batch(spec)
    assert [(row["folder"], row["status"]) for row in index()] == [("a", "done")]


def test_names_stay_text_in_the_index(clip):
    batch(clip("=SUM(1,2).mp4"), clip("Tür, 'alt'.mp4"), "@absent.mp4")
    assert [row["source"] for row in index()] == [
        "'=SUM(1,2).mp4",
        "Tür, 'alt'.mp4",
        "'@absent.mp4",
    ]
    assert (index()[0]["folder"], index()[2]["error"][:2]) == ("'=SUM(1,2)", "'@")


def test_a_mistyped_address_leaves_no_password_behind(clip):
    outcomes = batch("rtsp:/me:Zq7@127.0.0.1/a", "me:Zq7@127.0.0.1/a")
    assert statuses(outcomes) == ["failed", "failed"]
    assert all("Zq7" not in path.read_text() for path in OUT.iterdir())


def test_a_single_bad_source_leaves_nothing_behind(clip):
    assert statuses(batch("absent.mp4")) == ["failed"]
    assert not OUT.exists()


def test_an_index_that_is_not_ours_is_left_alone(clip):
    OUT.mkdir()
    (OUT / "index.csv").write_text("camera,place\n")
    with pytest.raises(OutputError, match="not written by vision-app"):
        batch(clip("a.mp4"), clip("b.mp4"))
    assert (OUT / "index.csv").read_text() == "camera,place\n"


@pytest.mark.parametrize(
    ("content", "cause"), [(json.dumps({"version": 99}), "newer"), ("[", "damaged")]
)
def test_a_register_that_cannot_be_understood_is_refused(clip, content, cause):
    OUT.mkdir()
    (OUT / ".vision-app-sources.json").write_text(content)
    with pytest.raises(OutputError, match=cause):
        batch(clip("a.mp4"))


def test_an_output_folder_that_is_a_file_is_refused(clip):
    with pytest.raises(OutputError, match="it is a file"):
        batch(clip("a.mp4"), out="a.mp4")


@pytest.mark.parametrize(
    "options",
    [
        {"jobs": 0},
        {"jobs": 2},
        {"continuous": True, "jobs": 2},
        {"scheduler": "tcp://127.0.0.1:0"},
    ],
)
def test_impossible_combinations_are_refused_before_anything_is_written(clip, options):
    with pytest.raises(SettingsError):
        batch(clip("a.mp4"), "-", **options)
    assert not OUT.exists()


def test_the_index_page_sets_empty_and_failed_sources_apart(clip):
    write_video("card/<i>#1 & fox.mp4", square_scene(80))
    write_video("card/wind.mp4", square_scene(50))
    Path("card/broken.mp4").write_bytes(b"no video")
    batch("card")
    page = (OUT / "index.html").read_text("utf-8")
    active, failed, empty = page.split("<h2>")[-3:]
    assert ("&lt;i&gt;#1 &amp; fox.mp4" in active, "broken.mp4" in failed) == (True, True)
    assert ("wind.mp4" in empty, "<i>" in page) == (True, False)
    pictures = [cv2.imread(str(OUT / unquote(name))) for name in re.findall('src="(.*?)"', page)]
    assert [picture.max() > 220 for picture in pictures] == [True, False]  # the bright square


def test_a_page_that_is_not_ours_is_left_alone(clip):
    write_video("card/wind.mp4", square_scene(10))
    OUT.mkdir()
    (OUT / "index.html").write_text("mine")
    assert statuses(batch("card")) == ["done"]
    assert (OUT / "index.html").read_text() == "mine"
