"""The whole run: a thread for each camera, one for the disk, and one for each receiver."""

import errno
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from threading import Event

from vision_app._compiled.threads import thread_count, thread_limit
from vision_app._model import warm_up
from vision_app._results import folder as results
from vision_app._running.job import COMPILING
from vision_app._running.watching.archive import Archive
from vision_app._running.watching.camera import CameraWatch, Shared
from vision_app._running.watching.notices import Notice
from vision_app._running.watching.plan import Plan
from vision_app._running.watching.receivers.outbox import Receiver
from vision_app._running.watching.retention import Retention

_SWEEP_EVERY = 1.0  # seconds


def _local_time() -> datetime:
    return datetime.now().astimezone()


def watch(
    plan: Plan,
    folder: Path,
    receivers: Sequence[Receiver],
    cancel: Event,
    tell: Callable[[str], None],
    warn: Callable[[str], None],
    now: Callable[[], datetime] = _local_time,
) -> bool:
    """Until `cancel` is set, or every source has ended. Returns whether none failed for good."""

    def send(notice: Notice) -> None:
        for receiver in receivers:
            receiver.send(notice)

    def set_online(camera: str, is_online: bool) -> None:
        for receiver in receivers:
            receiver.set_online(camera, is_online)

    def run(camera: CameraWatch) -> bool:
        with thread_limit(max(thread_count() // len(archives), 1)):
            return camera.run()

    archives = [Archive(folder.absolute() / camera.name) for camera in plan.cameras]
    retention = Retention(archives, plan.keep, now, warn)
    with ExitStack() as running:
        for archive in archives:
            running.callback(archive.release)
            _claim(archive)
        for receiver in receivers:  # after the locks, or a refused run would take over MQTT
            receiver.start()
            running.callback(receiver.close)
        warm_up(lambda: tell(COMPILING))
        disk = running.enter_context(ThreadPoolExecutor(1, "vision-app-disk"))
        threads = running.enter_context(ThreadPoolExecutor(len(archives), "vision-app-camera"))
        running.callback(cancel.set)
        shared = Shared(cancel, now, disk, retention, send, set_online, tell, warn)
        cameras = [
            threads.submit(run, CameraWatch(camera, archive, shared))
            for camera, archive in zip(plan.cameras, archives, strict=True)
        ]
        while True:
            disk.submit(retention.sweep).result()
            if not wait(cameras, _SWEEP_EVERY).not_done:
                return all([camera.result() for camera in cameras])  # noqa: C419 (each may raise)


def _claim(archive: Archive) -> None:
    """Lock the camera's folder. On a full disk, go on without: each new hour tries again."""
    with results.reporting_failure(archive.folder):
        try:
            archive.claim()
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
