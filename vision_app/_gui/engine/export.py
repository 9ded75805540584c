"""Runs the job that `process` runs, beside whatever is playing."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from vision_app._choices import Selection
from vision_app._gui.engine.kernels import Kernels
from vision_app._gui.engine.messages import Notice
from vision_app._gui.engine.player import explain
from vision_app._settings import Settings

if TYPE_CHECKING:
    from vision_app._results import Summary
    from vision_app._running.job import Progress


@dataclass(frozen=True)
class Request:
    """What a `Job` is made from. That class cannot be had without waiting for Numba."""

    spec: str
    folder: Path
    settings: Settings
    save: frozenset[str]
    overwrite: bool = False


class Export:
    """Watch `progress`, and read `outcome` and `in_conflict` once it is no longer alive."""

    def __init__(self, request: Request, selection: Selection, kernels: Kernels) -> None:
        self.request = request
        self.progress: Progress | None = None
        self._selection = selection
        self.outcome = Notice("Export cancelled")
        self.in_conflict = False  # the folder holds other results, which were left alone
        self.cancel = threading.Event()
        self._thread = threading.Thread(target=self._run, args=[kernels], name="vision-app-export")
        self._thread.start()

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        """Cancel, and wait until what was written so far has been left readable."""
        self.cancel.set()
        self._thread.join()

    def _run(self, kernels: Kernels) -> None:
        try:
            if kernels.wait(self.cancel):
                self._export(self.request)
        except Exception as error:
            self.outcome = Notice(f"The export failed: {explain(error)}", "error")

    def _export(self, asked: Request) -> None:
        from vision_app._running.job import Cancelled, Job, Standing, run_job, standing

        job = Job(
            asked.spec, asked.folder, asked.settings, asked.save, self._selection, asked.overwrite
        )
        if not job.overwrite and standing(job) is Standing.CONFLICT:
            self.in_conflict = True
            self.outcome = Notice(f"{job.folder} already holds other results", "warning")
            return
        with suppress(Cancelled):
            self.outcome = _account(run_job(job, progress=self._note, cancel=self.cancel))

    def _note(self, progress: Progress) -> None:
        self.progress = progress


def _account(summary: Summary) -> Notice:
    folder = summary.folder
    if summary.skipped:
        return Notice(f"These same results are already in {folder}", "success", folder)
    if not summary.complete:
        return Notice(f"Export cancelled. {summary.frames:,} frames are in {folder}", folder=folder)
    text = "; ".join((f"Exported {summary.frames:,} frames to {folder}", *summary.warnings))
    return Notice(text, "warning" if summary.warnings else "success", folder)
