"""Real processes that are interrupted, killed, or run out of room."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from tests.footage import read_video, square_scene, write_video
from tests.made_up import contents, read_summary, read_table
from vision_app._cli import main

resource = pytest.importorskip("resource", reason="these signals and limits are POSIX's")

SAVE = ("--save", "csv,mask,masks,overlay,clips")
PATIENCE = 300  # seconds


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("footage") / "yard.ts", square_scene(300))


def command(source, output, *flags):
    return ["process", str(source), "-o", str(output), *SAVE, *flags]


@contextmanager
def in_mid_run(arguments, folder, feed=b""):
    """A process that has written 80 masks. With its input held open, it cannot finish."""
    line = [sys.executable, "-m", "vision_app", *arguments]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            child.stdin.write(feed)
            child.stdin.flush()
            deadline = time.monotonic() + PATIENCE
            while not (folder / "masks/000080.png").exists():
                assert child.poll() is None, child.stderr.read()
                assert time.monotonic() < deadline
                time.sleep(0.02)
            yield child
        finally:
            child.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signal_leaves_playable_results_that_say_they_are_partial(clip, tmp_path, number):
    folder = tmp_path / "stdin"
    with in_mid_run(command("-", tmp_path), folder, clip.read_bytes()) as child:
        child.send_signal(number)
        assert child.wait(PATIENCE) == 130
        assert b"Partial results in" in child.stderr.read()
    summary = read_summary(folder)
    assert summary["complete"] is False
    assert len(read_table(folder / "frames.csv")) == summary["frames"] > 80
    for name in ("mask.mkv", "overlay.mp4"):
        assert len(read_video(folder / name)[0]) == summary["frames"]
    assert len(read_video(folder / "clips/event-0001.mp4")[0]) == summary["frames"] - 35


def test_killed_run_does_not_look_finished_and_is_redone(tmp_path):
    source = write_video(tmp_path / "long.ts", square_scene(size=(64, 48), side=8))
    source.write_bytes(source.read_bytes() * 60)
    folder = tmp_path / "out/long"
    with in_mid_run(command(source, tmp_path / "out"), folder) as child:
        child.kill()
    assert not (folder / "summary.json").exists()
    assert main(command(source, tmp_path / "out", "--end", "1")) == 0
    assert read_summary(folder)["frames"] == len(list((folder / "masks").iterdir())) == 25


def test_earlier_result_survives_a_second_run_and_a_kill(clip, tmp_path):
    folder, overwrite = tmp_path / "stdin", command("-", tmp_path, "--overwrite")
    line = [sys.executable, "-m", "vision_app", *overwrite]
    subprocess.run([*line, "--end", "3"], input=clip.read_bytes(), check=True, capture_output=True)
    before = contents(folder)
    with in_mid_run(overwrite, folder / "replacement.partial", clip.read_bytes()) as child:
        second = subprocess.run(line, input=clip.read_bytes(), capture_output=True)
        assert second.returncode == 1
        assert b"another run is writing" in second.stderr
        child.kill()
    assert before.items() <= contents(folder).items()
    assert not (folder / "replacement.partial/summary.json").exists()


@pytest.mark.parametrize("room", [4_000, 30_000])  # tables fail first; only videos fail
def test_full_disk_gets_one_line_and_spares_the_earlier_result(clip, tmp_path, room):
    assert main(command(clip, tmp_path, "--end", "3")) == 0
    before = contents(tmp_path / "yard")
    child = subprocess.run(
        [sys.executable, "-m", "vision_app", *command(clip, tmp_path, "--overwrite", "--quiet")],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    (line,) = child.stderr.splitlines()
    assert (child.returncode, "cannot write" in line) == (1, True)
    assert before.items() <= contents(tmp_path / "yard").items()
    assert not (tmp_path / "yard/replacement.partial/summary.json").exists()
