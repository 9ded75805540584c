"""--jobs, with real worker processes."""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from tests.running.running import OUT, Watcher, batch, index, statuses, table
from tests.sources.reading import wait_until
from vision_app._running import pool

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def workers(parent=None):
    found = []
    for child in psutil.Process(parent).children():
        with suppress(psutil.NoSuchProcess):
            found += [child] if "vision_app._running.worker" in child.cmdline() else []
    return found


def endless(name):
    """A pipe that nobody writes to, so that its job is sure to be under way when it is hit."""
    os.mkfifo(name)
    return name


def reader_of(fifo):
    """Whichever of our workers has that pipe open."""
    for worker in workers():
        for link in Path(f"/proc/{worker.pid}/fd").glob("*"):
            with suppress(OSError):
                if link.readlink().name == fifo:
                    return worker
    return None


def test_workers_share_the_cores_and_give_the_results_of_a_plain_run(clip, monkeypatch):
    def note_threads(job):
        with suppress(psutil.NoSuchProcess, KeyError):  # one may be ending
            threads.update(worker.environ()["NUMBA_NUM_THREADS"] for worker in workers())

    monkeypatch.setattr(pool, "thread_count", lambda: 5)
    Path("bad.mp4").write_bytes(b"")
    specs, threads = (clip("a.mp4", 70), "bad.mp4", clip("b.mp4", 80), clip("c.mp4", 90)), set()
    outcomes = batch(*specs, jobs=2, observer=Watcher(note_threads))
    assert statuses(outcomes) == ["done", "failed", "done", "done"]
    assert (threads, workers()) == ({"2"}, [])
    batch(*specs, out="plain")
    assert index() == index("plain")
    assert (OUT / "events.csv").read_text() == Path("plain/events.csv").read_text()
    assert all(table(name) == table(name, "plain") for name in "abc")


def test_the_job_of_a_killed_worker_is_done_again(clip):
    def kill_once(job):
        if not killed:
            killed.extend(workers())
            for worker in killed:
                worker.kill()

    killed = []
    specs = clip("a.ts", "long"), clip("b.ts", "long"), clip("c.mp4")
    outcomes = batch(*specs, jobs=2, observer=Watcher(kill_once))
    assert len(killed) == 2
    assert set(statuses(outcomes)) <= {"done", "skipped"}
    assert [outcome.summary.frames for outcome in outcomes] == [900, 900, 70]


@pytest.mark.skipif(sys.platform != "linux", reason="looks in /proc")
def test_a_job_that_kills_every_worker_fails_alone(clip):
    def kill_its_workers(job):
        for _ in range(2 * (job.source == "fatal")):
            wait_until(lambda: reader_of("fatal"), limit=300)
            worker = reader_of("fatal")
            worker.kill()
            wait_until(lambda worker=worker: not worker.is_running())

    specs = endless("fatal"), clip("a.mp4"), clip("b.mp4")
    outcomes = batch(*specs, jobs=2, observer=Watcher(starting=kill_its_workers))
    assert statuses(outcomes) == ["failed", "done", "done"]
    assert outcomes[0].error.startswith("fatal: its worker process died twice (Killed)")


@contextmanager
def command_under_way(clip):
    specs = clip("a.mp4"), endless("b"), endless("c"), clip("d.mp4")
    command = [sys.executable, "-m", "vision_app", "process", *specs, "-o", OUT, "--save", "csv"]
    with subprocess.Popen(
        [*command, "--jobs", "2"], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        try:
            wait_until(lambda: (OUT / "a/summary.json").exists(), limit=300)
            yield run, workers(run.pid)
        finally:
            run.kill()


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@posix_only
def test_ctrl_c_ends_every_worker_and_still_writes_the_index(clip):
    with command_under_way(clip) as (run, its_workers):
        os.killpg(run.pid, signal.SIGINT)
        _, messages = run.communicate()
    assert (run.returncode, len(its_workers)) == (130, 2)
    assert "Traceback" not in messages
    assert not any(worker.is_running() for worker in its_workers)
    assert [row["status"] for row in index()] == ["done", *["interrupted"] * 3]


@posix_only
def test_workers_do_not_outlive_a_killed_parent(clip):
    with command_under_way(clip) as (run, its_workers):
        run.kill()
        run.communicate()  # the workers hold its standard error open for as long as they live
    assert len(its_workers) == 2
    wait_until(lambda: all(map(is_gone, its_workers)))


def test_a_worker_waits_for_its_jobs_on_another_descriptor_than_0():
    script = """
import os
from vision_app._running import worker
worker.attempt = lambda *job: os._exit(7 * os.path.samestat(os.fstat(0), os.stat(os.devnull)))
worker.main()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as process:
        pickle.dump("a job", process.stdin)
        process.stdin.flush()
        assert process.wait() == 7
