"""--scheduler, against a real Dask cluster on loopback."""

import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from tests.running.running import OUT, batch, index, statuses, table
from tests.sources.reading import wait_until
from tests.sources.servers import jpeg_camera, silent_port
from vision_app._errors import VisionAppError
from vision_app._running import cluster as cluster_module

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}


@pytest.fixture
def scheduler():
    server = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs=server, **LOOPBACK) as cluster:
        yield cluster


@pytest.fixture
def hire(scheduler, tmp_path_factory):
    """Starts worker processes that nothing restarts, in a working folder of their own."""

    def start(count):
        folder = tmp_path_factory.mktemp("workers")
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", folder]
        started = []
        for _ in range(count):
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            started.append(cleanup.enter_context(process))
            cleanup.callback(process.kill)
        with Client(scheduler.scheduler_address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        return started

    with ExitStack() as cleanup:
        yield start


def test_a_killed_worker_loses_no_job_and_results_equal_a_local_run(clip, scheduler, hire):
    workers = hire(2)
    Path("bad.mp4").write_bytes(b"")
    specs = [clip(f"{number}.ts", "long") for number in range(3)] + ["bad.mp4"]
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(batch, *specs, scheduler=scheduler.scheduler_address)
        wait_until(lambda: len(list(OUT.glob("*/frames.csv"))) >= 2 or running.done(), limit=300)
        workers[0].kill()
        outcomes = running.result()
    assert [row["status"] for row in index()] == ["done", "done", "done", "failed"]
    assert len((OUT / "events.csv").read_text().splitlines()) == 1 + 3 * outcomes[0].summary.events
    assert "empty" in outcomes[3].error
    batch(specs[0], out="local")
    assert all(table(name) == table("0", "local") for name in "012")
    assert statuses(batch(*specs, scheduler=scheduler.scheduler_address))[:3] == ["skipped"] * 3


def test_a_job_that_a_dying_worker_had_not_begun_is_not_blamed(clip, scheduler, hire):
    scheduler.scheduler.allowed_failures = 0
    (worker,) = hire(1)
    specs = [clip(f"{number}.ts", "long") for number in range(2)]
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(batch, *specs, scheduler=scheduler.scheduler_address)
        wait_until(lambda: list(OUT.glob("*/frames.csv")) or running.done(), limit=300)
        worker.kill()
        wait_until(lambda: not scheduler.scheduler.workers)
        hire(1)
        assert set(statuses(running.result())) <= {"done", "skipped"}


def test_one_worker_thread_watches_two_cameras(scheduler, hire, tmp_path):
    hire(1)
    cancel, out = threading.Event(), tmp_path / "out"
    with jpeg_camera() as server, ThreadPoolExecutor(1) as thread:
        options = {"out": out, "scheduler": scheduler.scheduler_address, "cancel": cancel}
        running = thread.submit(batch, f"{server}/a", f"{server}/b", **options)
        try:
            wait_until(lambda: len(list(out.glob("*/frames.csv"))) == 2 or running.done(), 300)
        finally:
            cancel.set()
        assert statuses(running.result()) == ["interrupted"] * 2


def test_a_killed_scheduler_is_told_in_one_line(clip):
    script = (
        "import time; from distributed import LocalCluster\n"
        "server = {'dashboard': False, 'dashboard_address': '127.0.0.1:0'}\n"
        f"cluster = LocalCluster(n_workers=0, scheduler_kwargs=server, **{LOOPBACK})\n"
        "print(cluster.scheduler_address, flush=True)\n"
        "while not cluster.scheduler.tasks: time.sleep(0.05)\n"
        "import os; os._exit(1)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as server:
        address = server.stdout.readline().decode().strip()
        command = [sys.executable, "-m", "vision_app", "process", clip("a.mp4"), "-o", OUT]
        run = subprocess.run([*command, "--scheduler", address], capture_output=True, text=True)
        server.kill()
    assert (run.returncode, run.stderr) == (
        1,
        f"vision-app: lost the Dask scheduler at {address}\n",
    )


def test_cancelling_stops_the_job_on_its_worker(clip, scheduler, hire):
    hire(1)
    source = Path(clip("a.ts", "long"))
    source.write_bytes(source.read_bytes() * 30)
    cancel = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(batch, source, scheduler=scheduler.scheduler_address, cancel=cancel)
        wait_until(lambda: (OUT / "a/frames.csv").exists() or running.done(), limit=300)
        cancel.set()
        assert statuses(running.result()) == ["interrupted"]
    wait_until((OUT / "a/summary.json").exists, limit=300)
    assert json.loads((OUT / "a/summary.json").read_text())["complete"] is False


def test_a_cluster_without_workers_is_given_up(clip, scheduler, monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKER_TIMEOUT", 0.1)
    with pytest.raises(VisionAppError, match="has no workers"):
        batch(clip("a.mp4"), scheduler=scheduler.scheduler_address)


def test_a_scheduler_that_goes_away_ends_the_batch(clip, scheduler, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_TIMEOUT", 3)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(batch, clip("a.mp4"), scheduler=scheduler.scheduler_address)
        wait_until(lambda: scheduler.scheduler.tasks or running.done())
        scheduler.close()
        with pytest.raises(VisionAppError, match="lost the Dask scheduler"):
            running.result()


def test_a_wrong_address_is_explained(clip, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_TIMEOUT", 0.3)
    with silent_port(listening=False) as port:
        with pytest.raises(VisionAppError, match="no Dask scheduler answers"):
            batch(clip("a.mp4"), scheduler=f"tcp://127.0.0.1:{port}")
        with pytest.raises(VisionAppError, match="not a scheduler's address"):
            batch("a.mp4", scheduler=f"http://127.0.0.1:{port}")
