"""Live sources in a batch: none waits for another, and no recording is lost."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.footage import read_video
from tests.made_up import read_summary, read_table
from tests.running.running import OUT, batch, index, statuses
from tests.running.test_pool import workers
from tests.sources.reading import wait_until
from tests.sources.servers import jpeg_camera
from vision_app._results.folder import locked
from vision_app._results.recovery import read_checkpoint
from vision_app._settings import Settings


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def learning(pattern):
    """The folders in which the model has started."""
    return [p.parent for p in OUT.glob(f"{pattern}/frames.csv") if "learning" in p.read_text()]


def is_in_event(folder):
    with suppress(AttributeError):
        return read_checkpoint(folder).open_event.duration > 1.5


@contextmanager
def under_way(*specs, **options):
    cancel, outcomes = threading.Event(), []
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(batch, *specs, cancel=cancel, **options)
        try:
            yield outcomes
        finally:
            cancel.set()
        outcomes += running.result()


def test_cameras_do_not_wait_for_each_other_and_nor_does_a_file(clip):
    with jpeg_camera() as server, under_way(f"{server}/a", f"{server}/b", clip("c.mp4")) as ended:
        wait_until(lambda: len(learning("*")) == 3 and (OUT / "c/summary.json").exists(), 300)
    assert statuses(ended) == ["done"] * 3


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_killed_workers_recording_is_kept_and_its_camera_watched_again(overwrite):
    busy = set()
    with jpeg_camera(busy.__contains__) as server:
        specs, save = (f"{server}/a", f"{server}/b"), ("csv", "clips")
        with under_way(*specs, save=save, jobs=2, overwrite=overwrite) as ended:
            wait_until(lambda: len(learning("*")) == 2, 300)
            busy.add("/a")
            (folder,) = learning("*-a")
            wait_until(lambda: is_in_event(folder))
            for worker in workers():
                worker.kill()
            wait_until(lambda: len(learning("*/part-2")) == 2, 300)
    assert len(read_table(folder / "events.csv")) == 1
    assert read_video(folder / "clips/event-0001.mp4")[0]
    assert all("was cut off and is kept" in outcome.summary.warnings[-1] for outcome in ended)
    rows = {row["folder"]: row["status"] for row in index()}
    assert (rows[folder.name], rows[f"{folder.name}/part-2"]) == ("interrupted", "done")


@pytest.mark.parametrize("replacing", [False, True])
def test_the_same_command_starts_again_after_a_kill_during_an_event(replacing):
    busy = set()
    with jpeg_camera(busy.__contains__) as server:
        if replacing:
            with under_way(f"{server}/a"):
                wait_until(lambda: list(OUT.glob("*/frames.csv")), 300)
        command = [sys.executable, "-m", "vision_app", "process", f"{server}/a", "-o", OUT]
        command += ["--save", "csv,excerpts", "--quiet", *["--overwrite"] * replacing]
        with subprocess.Popen(command) as run:
            try:
                place = "*/replacement.partial" if replacing else "*"
                wait_until(lambda: learning(place), 300)
                busy.add("/a")
                (folder,) = learning(place)
                wait_until(lambda: is_in_event(folder))
            finally:
                run.kill()
        assert subprocess.run([*command, "--end", "0.5"]).returncode == 0
    kept = folder.with_name("part-2") if replacing else folder
    (event,) = read_table(kept / "events.csv")
    assert read_video(kept / "excerpts/event-0001.mkv")[1][-1] > float(event["duration"]) - 1
    assert read_summary(folder.parent if replacing else folder / "part-2")["complete"]


def test_a_camera_that_dies_in_an_event_ends_it_and_is_named_in_the_summary():
    busy, up = set(), {"/a"}
    with jpeg_camera(busy.__contains__, up.__contains__) as server, under_way(f"{server}/a") as end:
        wait_until(lambda: learning("*"), 300)
        busy.add("/a")
        (folder,) = learning("*")
        wait_until(lambda: is_in_event(folder))
        up.clear()
        wait_until(lambda: read_table(folder / "events.csv"))
    assert "was lost" in end[0].summary.warnings[-1]
    assert [row["kind"] for row in read_table(folder / "changes.csv")] == ["lost"]


def test_a_refused_or_failed_rerun_leaves_the_index_its_figures(clip):
    specs = clip("a.mp4"), clip("b.mp4")
    batch(*specs)
    before = index()
    assert statuses(batch(*specs, settings=Settings(rank=3))) == ["failed"] * 2
    assert index() == before
    with locked(OUT / "a"):
        assert statuses(batch(*specs, overwrite=True)) == ["failed", "done"]
    assert index() == before
    Path("b.mp4").write_bytes(b"")
    batch(*specs, overwrite=True)
    assert "empty" in index()[1]["error"]
    assert index()[1] | {"error": ""} == before[1]
