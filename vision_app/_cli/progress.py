"""Progress with its rate and time left: as bars on a terminal, as rare lines in a log."""

import time
from collections import deque
from typing import Any, Protocol

from vision_app._choices import format_time
from vision_app._cli.terminal import printable, say
from vision_app._running.job import Progress

_RATE_SECONDS = 10.0  # the rate is that of so long a stretch
_LOG_SECONDS = 10.0


class Display(Protocol):
    def expect(self, sources: int) -> None: ...

    def show(self, name: str, progress: Progress) -> None: ...

    def remove(self, name: str) -> None: ...

    def close(self) -> None: ...


class Pace:
    """One source's recent rate."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque()

    def describe(self, progress: Progress, now: float) -> str:
        if not progress.frames:
            return "starting"
        self._marks.append((now, progress.frames))
        while len(self._marks) > 2 and now - self._marks[0][0] > _RATE_SECONDS:
            self._marks.popleft()
        then, earlier = self._marks[0]
        total, frames = progress.total, progress.frames
        parts = [f"{frames / total:.0%}" if total else f"{frames:,} frames"]
        if now > then:
            rate = (frames - earlier) / (now - then)
            parts.append(f"{rate:,.0f} frames/s" if rate >= 10 else f"{rate:.1f} frames/s")
            if total and rate:
                parts.append(f"{format_time((total - frames) / rate, 0)} left")
        return ", ".join([*parts, f"events: {progress.events:,}"])


class Lines:
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._paces: dict[str, Pace] = {}
        self._last_said: dict[str, float] = {}

    def expect(self, sources: int) -> None:
        """A log gets a line for each source as it ends, which is count enough."""

    def show(self, name: str, progress: Progress) -> None:
        now = time.monotonic()
        text = self._paces.setdefault(name, Pace()).describe(progress, now)
        if now - self._last_said.setdefault(name, now) >= _LOG_SECONDS and progress.frames:
            self._last_said[name] = now
            if not self._quiet:
                say(f"{name}: {text}")

    def remove(self, name: str) -> None:
        self._paces.pop(name, None)
        self._last_said.pop(name, None)

    def close(self) -> None:
        """Lines need no clearing."""


class Bars:
    """While these show, whatever is printed to standard error appears above them."""

    def __init__(self) -> None:
        from rich import progress as bars
        from rich.console import Console
        from rich.table import Column

        name = Column(max_width=28, no_wrap=True, overflow="ellipsis")
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False, table_column=name),
            bars.BarColumn(bar_width=24),
            bars.TextColumn("{task.fields[text]}", markup=False),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            refresh_per_second=5,
        )
        self._tasks: dict[str, tuple[Any, Pace]] = {}
        self._batch: Any = None
        self._sources = self._ended = 0
        self._bars.start()

    def expect(self, sources: int) -> None:
        self._sources = sources
        if sources > 1:
            self._batch = self._bars.add_task("all", total=sources, text=f"0 of {sources:,}")

    def show(self, name: str, progress: Progress) -> None:
        if name not in self._tasks:
            self._tasks[name] = self._bars.add_task(printable(name), total=None, text=""), Pace()
        task, pace = self._tasks[name]
        text = pace.describe(progress, time.monotonic())
        total = progress.total if progress.frames else None
        self._bars.update(task, completed=progress.frames, total=total, text=text)

    def remove(self, name: str) -> None:
        if name in self._tasks:
            self._bars.remove_task(self._tasks.pop(name)[0])
        self._ended += 1
        if self._batch is not None:
            text = f"{self._ended:,} of {self._sources:,}"
            self._bars.update(self._batch, completed=self._ended, text=text)

    def close(self) -> None:
        if self._bars.live.is_started:
            self._bars.stop()
