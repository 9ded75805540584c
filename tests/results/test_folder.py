import errno
import json
import os
import shutil
import threading
from itertools import count
from pathlib import Path

import pytest

from tests.made_up import (
    contents,
    numbered_results,
    open_writer,
    read_summary,
    read_table,
    write_results,
)
from tests.windows import hold_open
from vision_app._errors import OutputError
from vision_app._results import folder as results_folder
from vision_app._results.videos.muxing import VideoFile

SAVE = {"csv", "mask", "masks"}
REPEATABLE = {"origin": {"source": "a file"}}


@pytest.fixture
def finished(tmp_path):
    write_results(tmp_path / "yard", numbered_results(4), SAVE, **REPEATABLE)
    return tmp_path / "yard"


def frames_in(folder):
    """How many frames a folder's results hold, on which all of them must agree."""
    frames = read_summary(folder)["frames"]
    assert len(read_table(folder / "frames.csv")) == frames
    assert len(list((folder / "masks").glob("0*.png"))) == frames
    return frames


def test_finished_result_is_not_overwritten_unasked(finished):
    before = contents(finished)
    with pytest.raises(OutputError, match="--overwrite"):
        write_results(finished, numbered_results(2), SAVE)
    assert contents(finished) == before


def test_overwriting_removes_our_stale_files_and_no_others(finished):
    strangers = {"notes.txt": b"mine", "masks/best.png": b"mine", "overlay.mp4": b"mine"}
    for name, data in strangers.items():
        (finished / name).write_bytes(data)
    write_results(finished, numbered_results(2), {"csv", "masks"}, overwrite=True)
    assert frames_in(finished) == 2
    assert not (finished / "mask.mkv").exists()
    assert not (finished / results_folder.REPLACEMENT).exists()
    assert strangers.items() <= contents(finished).items()


@pytest.mark.parametrize("name", ["frames.csv", "summary.json", "masks/000001.png"])
def test_strangers_file_with_one_of_our_names_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(b"{}")
    with pytest.raises(OutputError, match="not written by vision-app"):
        write_results(tmp_path, numbered_results(2), SAVE, overwrite=True)
    assert contents(tmp_path) == {name: b"{}"}


def test_strangers_folder_among_the_masks_is_no_obstacle(tmp_path):
    (tmp_path / "masks/best").mkdir(parents=True)
    write_results(tmp_path, numbered_results(2), SAVE)
    assert frames_in(tmp_path) == 2
    assert (tmp_path / "masks/best").is_dir()


def test_summary_cannot_name_a_file_elsewhere_for_removal(finished):
    (finished.parent / "keep.txt").write_text("mine")
    (finished / ".vision-app.json").unlink()  # as in a copy without hidden files
    summary = read_summary(finished)
    summary["files"].append("../keep.txt")
    (finished / "summary.json").write_text(json.dumps(summary))
    write_results(finished, numbered_results(2), SAVE, overwrite=True)
    assert frames_in(finished) == 2
    assert (finished.parent / "keep.txt").exists()


def test_stopped_replacement_leaves_the_earlier_result_until_one_completes(finished):
    before = contents(finished)
    partial = write_results(finished, numbered_results(3), SAVE, overwrite=True, complete=False)
    assert before.items() <= contents(finished).items()
    assert frames_in(partial.folder) == 3
    assert write_results(finished, numbered_results(2), SAVE, overwrite=True).folder == finished
    assert frames_in(finished) == 2
    assert not partial.folder.exists()


def test_cut_off_result_is_redone_unless_it_was_a_recording(tmp_path):
    write_results(tmp_path / "file", numbered_results(4), SAVE, complete=False, **REPEATABLE)
    write_results(tmp_path / "file", numbered_results(2), SAVE, **REPEATABLE)
    assert frames_in(tmp_path / "file") == 2

    with open_writer(tmp_path / "camera", SAVE) as writer:
        writer.write(numbered_results(1)[0])
    with pytest.raises(OutputError, match="--overwrite"):
        open_writer(tmp_path / "camera", SAVE)


def test_second_writer_is_kept_out(tmp_path):
    with open_writer(tmp_path, SAVE), pytest.raises(OutputError, match="another run is writing"):
        open_writer(tmp_path, SAVE, overwrite=True)


def test_results_of_a_newer_version_are_refused(finished):
    (finished / "summary.json").write_text('{"version": 4}')
    with pytest.raises(OutputError, match="newer vision-app"):
        open_writer(finished, SAVE, overwrite=True)


def test_death_before_any_change_of_a_name_leaves_one_whole_result(finished, monkeypatch):
    """Copies the folder as a kill would leave it, before each rename and removal."""
    snapshots, numbers = [], count()

    def watched(function):
        def call(*arguments, **options):
            copy = finished.with_name(f"snapshot-{next(numbers)}")
            snapshots.append(Path(shutil.copytree(finished, copy)))
            return function(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        write_results(finished, numbered_results(2), SAVE, overwrite=True, **REPEATABLE)

    after_next_run = []
    for snapshot in snapshots:
        if (snapshot / "summary.json").exists():
            assert frames_in(snapshot) in (4, 2)
        results_folder.clean_up(snapshot)
        assert not (snapshot / results_folder.REPLACEMENT).exists()
        after_next_run.append(frames_in(snapshot))
    assert after_next_run == sorted(after_next_run, reverse=True)
    assert set(after_next_run) == {4, 2}


def test_failure_on_an_encoders_thread_is_reported_and_ends_all_threads(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(VideoFile, "add", full)
    with pytest.raises(OutputError, match="No space left on device"):
        write_results(tmp_path, numbered_results(30), {"csv", "mask", "overlay"})
    assert not (tmp_path / "summary.json").exists()
    assert "vision-app-encode" not in {thread.name for thread in threading.enumerate()}


@pytest.mark.parametrize("duration", [10, None], ids=["plain", "fragmented"])
@pytest.mark.parametrize("name", ["mask.mkv", "overlay.mp4"])
def test_no_room_for_the_last_byte_of_a_video_is_noticed(tmp_path, name, duration):
    resource = pytest.importorskip("resource")
    arguments = numbered_results(150, range(60, 150)), {Path(name).stem}
    write_results(tmp_path / "whole", *arguments, duration=duration)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    room = (tmp_path / "whole" / name).stat().st_size - 1
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        with pytest.raises(OutputError, match="cannot write"):
            write_results(tmp_path / "short", *arguments, duration=duration)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert not (tmp_path / "short/summary.json").exists()


@pytest.mark.parametrize("held", ["frames.csv", "mask.mkv", "masks/000002.png", "summary.json"])
def test_a_result_that_is_open_elsewhere_is_named_and_nothing_is_lost(finished, monkeypatch, held):
    before = contents(finished)
    with monkeypatch.context() as patch:
        hold_open(patch, finished / held)
        with pytest.raises(OutputError, match=f"{Path(held).name}: it is open in another program"):
            write_results(finished, numbered_results(2), SAVE, overwrite=True)
    assert before.items() <= contents(finished).items()
    results_folder.settle(finished)
    assert frames_in(finished) == 2
    assert not (finished / results_folder.REPLACEMENT).exists()


def test_every_rename_and_removal_outlasts_a_brief_refusal(finished, monkeypatch):
    def refusing_once(operation):
        def call(path, *arguments, **options):
            if Path(path).is_absolute() and Path(path).is_file() and path not in refused:
                refused.add(path)
                raise PermissionError(errno.EACCES, "Access is denied", path)
            return operation(path, *arguments, **options)

        return call

    refused = set()
    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, refusing_once(getattr(os, name)))
    write_results(finished, numbered_results(2), SAVE, overwrite=True, **REPEATABLE)
    assert frames_in(finished) == 2 and len(refused) > 10
