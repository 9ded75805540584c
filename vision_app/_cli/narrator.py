"""Tells the user, on standard error, how a batch is getting on."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from vision_app._choices import format_time, hidden_notice
from vision_app._cli.progress import Bars, Display, Lines
from vision_app._cli.terminal import complain, say
from vision_app._results import Summary
from vision_app._results.summary import VERSION
from vision_app._running import Outcome, Status
from vision_app._running.job import Job, Progress


class Narrator:
    """The batch's observer. When quiet, it gives only warnings and errors."""

    def __init__(self, *, quiet: bool) -> None:
        self._quiet = quiet
        self._display: Display = Bars() if sys.stderr.isatty() and not quiet else Lines(quiet)
        self._statuses: dict[Path, str] = {}
        self._alone = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._display.close()

    def warn(self, line: str) -> None:
        complain(f"warning: {line}")

    def planned(self, jobs: Sequence[Job]) -> None:
        self._alone = len(jobs) == 1
        self._display.expect(len(jobs))

    def started(self, job: Job) -> None:
        """There is nothing to show until the job reports progress."""

    def progressed(self, job: Job, progress: Progress) -> None:
        if progress.status != self._statuses.get(job.folder, ""):
            self._statuses[job.folder] = progress.status
            if progress.status:
                self._tell(f"{job.folder.name}: {progress.status}")
        self._display.show(job.folder.name, progress)

    def finished(self, outcome: Outcome) -> None:
        self._statuses.pop(outcome.job.folder, None)
        self._display.remove(outcome.job.folder.name)
        summary = outcome.summary
        if outcome.status is Status.FAILED:
            complain(outcome.error)
        elif summary and summary.skipped:
            by = " by an earlier release" if summary.version < VERSION else ""
            self._tell(
                f"{summary.source}: already done{by} in {summary.folder}; --overwrite redoes it"
            )
        elif summary:
            for warning in summary.warnings:
                self.warn(f"{summary.source}: {warning}")
            self._tell(_headline(summary))
            if summary.skim:
                self._tell(f"  {summary.skim_notice}")
            if summary.needs_rank:
                self._tell(f"  {summary.rank_notice}")
            if summary.hidden:
                self._tell(f"  {hidden_notice(summary.hidden)}")
            for line, counts in summary.lines.items():
                crossings = ", ".join(f"{count:,} {way}" for way, count in counts.items())
                self._tell(f"  {line}: {crossings}")
            if self._alone:
                self._tell_files(summary, outcome.job)

    def sum_up(self, outcomes: Sequence[Outcome], folder: Path) -> None:
        self._display.close()
        if self._alone:
            return
        counts = Counter(outcome.status for outcome in outcomes)
        parts = [f"{counts[status]} {status.name.lower()}" for status in Status if counts[status]]
        where = f"{folder / 'index.csv'}, or index.html beside it"
        self._tell(f"{len(outcomes)} sources: {', '.join(parts)}. See {where}")

    def _tell_files(self, summary: Summary, job: Job) -> None:
        kind = "Results" if summary.complete else "Partial results"
        self._tell(f"{kind} in {summary.folder}: {', '.join(summary.files)}")
        if summary.folder != job.folder:
            self._tell(f"The earlier result in {job.folder} is untouched")
        elif "report.html" in summary.files:
            self._tell(f"Open {summary.folder / 'report.html'} in a browser")

    def _tell(self, line: str) -> None:
        if not self._quiet:
            say(line)


def _headline(summary: Summary) -> str:
    unsure = f", {summary.unsure:,} unsure" if summary.unsure else ""
    stopped = "" if summary.complete else "stopped after "
    return (
        f"{summary.source}: {stopped}{_counted(summary.frames, 'frame')} "
        f"({format_time(summary.duration)}) at {summary.rate:,.0f} frames/s, "
        f"{_counted(summary.events, 'event')}{unsure}"
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
