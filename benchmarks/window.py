"""The window plays a 1080p file beside its scan: left alone, and while a slider is dragged.
Then it lists 10,000 events, of 1,000 clips and of one, which are scrolled, sorted and judged.
A stall is the time between two turns of the event loop. The targets are real time, no stall of
100 ms, under 600 MB whatever the length, and a scan that is smaller than its video.
"""

import math
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

import vision_app
from benchmarks.measuring import Setup, print_table
from vision_app._analysis.records import Event
from vision_app._demo import demo_clip
from vision_app._gui.preflight import obstacle
from vision_app._model import warm_up
from vision_app._pipeline.scan import cache
from vision_app._results.tables.csv_files import TABLES

if TYPE_CHECKING:
    from vision_app._gui.window import MainWindow

_SECONDS, _QUICK_SECONDS = 8, 1
_EVENTS, _CLIPS = 10_000, 1_000
_TURN_MILLISECONDS = 4
_SWEEP_SECONDS = 3  # for the slider to go there and back
_SLIDERS = {"min_area": (0.4, 0.8), "rank": (0.02, 0.25), "sensitivity": (0.3, 0.7)}  # of travel
_USER_FOLDERS = "XDG_CACHE_HOME", "XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"


def run(setup: Setup) -> None:
    if obstacle():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    warm_up()
    times = 1 if setup.quick else 2  # a scan of a few seconds ends before its queues have filled
    short, long = map(setup.footage.repeated_file, (times, 4 * times))
    seconds = _QUICK_SECONDS if setup.quick else _SECONDS
    # A process for each, so that none inherits a warm Qt or a grown heap.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        print_table(
            ["slider", "speed of play", "on the screen", "already scanned", "longest stall",
             "99% are under"],
            (fresh.submit(_play, long, name, seconds).result() for name in ("", *_SLIDERS)),
        )  # fmt: skip
        print_table(
            ["length", "scan", "peak memory", "video", "kept scan", "temporary models",
             "list after a change of event_gap"],
            (fresh.submit(_scan, video).result() for video in (short, long)),
        )  # fmt: skip
        share = 50 if setup.quick else 1
        print_table(
            ["clips", "events", "listed in", "longest stall: while listing",
             "scrolling and sorting", "judging all, and undoing"],
            (
                fresh.submit(_list, short.parent, clips, _EVENTS // share // clips).result()
                for clips in (_CLIPS // share, 1)
            ),
        )  # fmt: skip
    print(f"\nA window of 1280×720 on {os.environ.get('QT_QPA_PLATFORM', 'the display')}.")


def _play(video: Path, name: str, seconds: float) -> list[str]:
    """For that many seconds from the second frame, or until the scan is complete."""
    turns: list[float] = []
    views: list[tuple[float, float]] = []  # when each was shown, and its time in the video
    scanned: list[bool] = []
    with _window(video) as window:
        session, workspace = window.session, window.workspace
        session.viewed.connect(lambda view: scanned.append(not view.side.caveat))
        session.viewed.connect(lambda view: views.append((time.perf_counter(), view.time)))
        workspace.tabs.setCurrentWidget(workspace.settings if name else workspace.events)

        def turn() -> bool:
            if not turns and session.status.time == 0:  # playing waits for the scan to start
                del views[:], scanned[:]
                return False
            turns.append(time.perf_counter())
            elapsed = turns[-1] - turns[0]
            if name:
                (low, high), slider = _SLIDERS[name], workspace.settings.fields[name].slider
                swing = (1 + math.sin(2 * math.pi * elapsed / _SWEEP_SECONDS)) / 2
                slider.setValue(round(slider.maximum() * (low + swing * (high - low))))
            is_over = elapsed > seconds or session.analysis.complete or session.status.ended
            return is_over and len(views) > 1 and len(turns) > 1

        _until(window, turn)
    (began, first), (ended, last) = views[0], views[-1]
    stalls = sorted(1000 * (later - earlier) for earlier, later in pairwise(turns))
    return [
        name or "none",
        f"{(last - first) / (ended - began):.2f}×",
        f"{(len({shown for _, shown in views}) - 1) / (ended - began):.1f} fps",
        f"{sum(scanned) / len(scanned):.0%}",
        f"{stalls[-1]:.0f} ms",
        f"{stalls[int(0.99 * len(stalls))]:.0f} ms",
    ]


def _scan(video: Path) -> list[str]:
    """The whole of it, while it plays."""
    process, peak = psutil.Process(), 0
    with _window(video) as window:
        session = window.session

        def turn() -> bool:
            nonlocal peak
            peak = max(peak, process.memory_info().rss)
            return session.analysis.complete

        scanning = _until(window, turn)
        scan = session.shown.current.scan
        models = sum(
            c.path.stat().st_size for c in scan.checkpoints if c.path.parent != scan.folder
        )
        session.configure(session.settings.replace(event_gap=2 * session.settings.event_gap))
        updating = _until(window, turn)
        return [
            f"{session.length:.0f} s",
            f"{session.length / scanning:.1f}× real time",
            f"{peak / 1e6:.0f} MB",
            *(
                f"{size / 1e6:.0f} MB"
                for size in (*map(cache.size_of, (video, scan.folder)), models)
            ),
            f"{updating:.1f} s",
        ]


def _list(parent: Path, clips: int, events: int) -> list[str]:
    """Saved results with made-up events, so that the time goes to the list and not to scans."""
    folder = _results_with(parent / f"listed-{clips}", clips, events)
    with _window(folder) as window:
        workspace, commands = window.workspace, window.commands
        tab, bar = workspace.events, workspace.events.list.verticalScrollBar()

        def stall_of(
            *actions: Callable[[], object], until: Callable[[], bool] = lambda: True
        ) -> str:
            """Each action is followed by some turns, in which the window shows what it did."""
            left, turns = [step for each in actions for step in (each, *[None] * 50)], []

            def turn() -> bool:
                turns.append(time.perf_counter())
                if left and (action := left.pop(0)):
                    action()
                return not left and len(turns) > 1 and until()

            _until(window, turn)
            return f"{1000 * max(later - earlier for earlier, later in pairwise(turns)):.0f} ms"

        began = time.perf_counter()
        listing = stall_of(until=lambda: len(workspace.browser.items) == clips * events)
        seconds = time.perf_counter() - began
        browsing = stall_of(
            *(partial(bar.setValue, bar.maximum() * step // 4) for step in range(5)),
            *(partial(tab.order.setCurrentIndex, n) for n in reversed(range(tab.order.count()))),
            partial(tab.search.setText, "0:10-1:00"), tab.search.clear,
            commands.next_event.trigger, commands.keep.trigger,
        )  # fmt: skip
        judging = stall_of(
            commands.select_all.trigger, commands.reject.trigger, commands.undo.trigger
        )
    return [f"{clips:,}", f"{clips * events:,}", f"{seconds:.1f} s", listing, browsing, judging]


def _results_with(folder: Path, clips: int, events: int) -> Path:
    results = vision_app.process(demo_clip(), folder, save=["csv"], end=0.4)
    table, first = TABLES["events"], results.folder
    made_up = (
        Event(n + 1, 9 * n, 9 * n + 2 + n % 5, 0.1, 9 * n, "", 0, 0, 1) for n in range(events)
    )
    (first / "events.csv").write_text(
        "".join([",".join(table.columns), "\n", *map(table.row, made_up)])
    )
    replace(
        results.summary, events=events, duration=9 * events, source="camera 0", origin={}
    ).save()
    for number in range(1, clips):
        shutil.copytree(first, folder / f"clip-{number}")
    return folder


@contextmanager
def _window(video: Path) -> Iterator["MainWindow"]:
    """With the model loaded, and with none of the user's kept scans or settings."""
    from vision_app._gui.application import MainWindow, prepare

    application = prepare()
    with tempfile.TemporaryDirectory(dir=video.parent, ignore_cleanup_errors=True) as home:
        os.environ.update(dict.fromkeys(_USER_FOLDERS, home))
        with closing(MainWindow(preferences_path=Path(home, "window.json"))) as window:
            window.resize(1280, 720)
            window.show()
            application.processEvents()
            _until(window, lambda: not window.session.kernels.activity)
            window.session.open(str(video))
            yield window


def _until(window: "MainWindow", turn: Callable[[], bool]) -> float:
    """Run the event loop until `turn` says so. Returns the seconds that it took."""
    from PyQt6.QtCore import QEventLoop, Qt, QTimer

    loop, start = QEventLoop(), time.perf_counter()
    timer = QTimer(timerType=Qt.TimerType.PreciseTimer, timeout=lambda: turn() and loop.exit())
    timer.start(_TURN_MILLISECONDS)
    notified = window.session.notified.connect(
        lambda notice: notice.tone == "error" and loop.exit(1)
    )
    if loop.exec():
        raise RuntimeError(window.banner.notice.text)
    timer.stop()
    window.session.notified.disconnect(notified)
    return time.perf_counter() - start
