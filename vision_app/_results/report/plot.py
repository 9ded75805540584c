"""The distance plot: a PNG, and the same as SVG that follows the page's theme."""

import io
import re
from collections.abc import Iterable

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator, NullLocator

from vision_app._analysis.records import Change, Event
from vision_app._choices import format_time
from vision_app._results.report.trace import Trace

# The page's style sheet has a variable of each name.
_COLOURS = {
    "muted": "#5b6472",
    "line": "#dfe3e8",
    "distance": "#2563eb",
    "foreground": "#0d9488",
    "event": "#ff2d6e",
    "change": "#c2570c",
}
_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_MAX_TICKS = 10
_DAY = 86400
_COLUMNS = 500  # events are shaded to this precision, however many there are
_LABELS = 60  # the time axis has room for this many upright labels of changes
_LARGE_JUMP = 50  # a jump this many times the usual step calls for a logarithmic axis


@matplotlib.style.context("default")  # whatever the user's matplotlibrc says
def draw_plot(
    trace: Trace, events: Iterable[Event], changes: Iterable[Change]
) -> tuple[bytes, str]:
    """PNG data, and an `<svg>` element."""
    figure = Figure(figsize=(11, 4.2), dpi=140)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    figure.subplots_adjust(left=0.065, right=0.975, top=0.92, bottom=0.12, hspace=0.3)
    times = (trace.column("start") + trace.column("end")) / 2
    first = trace.column("start")[0]
    last = max(trace.column("end")[-1], first + 0.1)

    # A NaN breaks each curve where the source was lost.
    outages = np.searchsorted(times, [c.time for c in changes if c.kind == "lost"], "right")
    times, highs, lows, shares = (
        np.insert(values.astype(float), np.unique(outages), np.nan)
        for values in (times, *map(trace.column, ("distance", "least_distance", "foreground")))
    )
    _draw_series(upper, times, highs * 1000, lows * 1000, "distance")
    _draw_series(lower, times, shares * 100, 0, "foreground")
    _style(upper, "Subspace distance of each step (milliradians)")
    _style(lower, "Foreground (% of the frame)")
    _scale_distances(upper, highs * 1000, max((c.distance for c in changes), default=0) * 1000)
    _draw_changes(upper, changes, first, last)
    _set_time_axis(lower, first, last)
    if spans := _spans(events, first, last):
        upper.set_title("Events are shaded", loc="right", color=_COLOURS["event"], size=9)
        for axes in (upper, lower):
            axes.broken_barh(
                spans, (0, 1), transform=axes.get_xaxis_transform(),
                color=_COLOURS["event"], alpha=0.13, linewidth=0, zorder=0,
            )  # fmt: skip

    png, svg = io.BytesIO(), io.StringIO()
    figure.savefig(png, format="png", facecolor="white", pil_kwargs={"compress_level": 3})
    figure.savefig(svg, format="svg", transparent=True)
    return png.getvalue(), _for_page(svg.getvalue())


def _draw_series(
    axes: Axes, times: np.ndarray, highs: np.ndarray, lows: np.ndarray | float, name: str
) -> None:
    marker = "o" if len(times) == 1 else ""
    axes.plot(times, highs, color=_COLOURS[name], linewidth=1, marker=marker)
    axes.fill_between(times, lows, highs, color=_COLOURS[name], alpha=0.25, linewidth=0)
    axes.set_ylim(0, np.nanmax(highs) * 1.08 or 1)


def _scale_distances(axes: Axes, steps: np.ndarray, jump: float) -> None:
    usual, highest = np.nanmedian(steps), max(np.nanmax(steps), jump)
    if highest > _LARGE_JUMP * usual:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(usual, highest / 1e4))))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(NullLocator())
        highest *= 1.5
    axes.set_ylim(0, highest * 1.08 or 1)


def _draw_changes(axes: Axes, changes: Iterable[Change], first: float, last: float) -> None:
    """A labelled stem as high as each jump. Where labels would overlap, only the largest."""
    shown: dict[int, Change] = {}
    for change in changes:
        place = int((change.time - first) / (last - first) * _LABELS)
        shown[place] = max(shown.get(place, change), change, key=lambda each: each.distance)
    colour = _COLOURS["change"]
    for change in shown.values():
        axes.axvline(change.time, color=colour, linewidth=0.8, linestyle=":")
        if change.distance:
            stem = [change.time] * 2, [0, change.distance * 1000]
            axes.plot(*stem, color=colour, linewidth=1.5, marker="o", markevery=[1], markersize=4)
        axes.annotate(
            change.kind, (change.time, 1), xycoords=axes.get_xaxis_transform(),
            xytext=(-4 if change.kind == "lost" else 4, -2), textcoords="offset points",
            ha="right" if change.kind == "lost" else "left", va="top", rotation=90,
            color=colour, size=9,
        )  # fmt: skip


def _style(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", color=_COLOURS["muted"], size=10)
    axes.tick_params(colors=_COLOURS["muted"], length=0, labelsize=9, pad=5)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))
    axes.grid(axis="y", color=_COLOURS["line"], linewidth=0.8)
    axes.set_axisbelow(True)
    axes.spines[:].set_visible(False)


def _set_time_axis(axes: Axes, first: float, last: float) -> None:
    least = (last - first) / _MAX_TICKS
    steps = (0.1, 0.2, 0.5, *_TIME_STEPS, np.ceil(least / _DAY) * _DAY)
    step = next(step for step in steps if step >= least)
    axes.set_xlim(first, last)
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: format_time(time, int(step < 1))))
    unit = "h:min:s" if last >= 3600 else "min:s"
    axes.set_xlabel(f"Video time ({unit})", color=_COLOURS["muted"], size=9)


def _spans(events: Iterable[Event], first: float, last: float) -> list[tuple[float, float]]:
    """Start and width of each stretch to shade. The shortest event still shows."""
    column = (last - first) / _COLUMNS
    spans: list[tuple[float, float]] = []
    for event in events:
        start = event.start
        if spans and start <= sum(spans[-1]):
            start, _ = spans.pop()
        spans.append((start, max(event.end, event.start + column) - start))
    return spans


def _for_page(svg: str) -> str:
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"<(metadata|style).*?</\1>| xmlns(:\w+)?=\"[^\"]*\"", "", svg, flags=re.DOTALL)
    for name, colour in _COLOURS.items():
        svg = svg.replace(f": {colour}", f": var(--{name})")
    return svg
