"""Microscope stacks, whose pages are channels and depths as well as moments."""

import re
from contextlib import suppress
from functools import reduce
from html import unescape
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vision_app._errors import SourceError

_IMAGEJ_AXES = {"T": "frames", "Z": "slices", "C": "channels"}  # the slowest first
_MOST_CHANNELS = 7  # ImageJ's limit for a composite
_SECONDS = {  # by how a unit's name begins
    "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "\\u00B5s": 1e-6, "micro": 1e-6,
    "ms": 1e-3, "milli": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400,
}  # fmt: skip


def pages_by_frame(description: str, count: int, samples: int, in_series: bool) -> NDArray[np.intp]:
    """The numbers of `count` pages, each of so many samples, as frames × depths × channels.

    A file without a time axis is one moment if it is `in_series` with others. Alone, its depths
    are taken for moments.
    """
    sizes, pages = _stated_sizes(description, samples), np.arange(count)
    length, inner = prod(sizes.values()), list(sizes.values())[1:]
    _refuse_unless_one_view(description, is_longer=count > length)
    axes = "".join(axis for axis, size in sizes.items() if size > 1)
    # Many writers call the one axis of a plain stack depths or channels, so ask for more signs.
    has_depths = in_series and re.search(r"\bspacing=|PhysicalSizeZ=", description)
    is_one_moment = sizes["C"] <= _MOST_CHANNELS if axes == "C" else axes == "Z" and has_depths
    if not (len(axes) > 1 or is_one_moment) or not prod(inner) <= count <= length:
        return pages.reshape(-1, 1, 1)
    pages = pages[: count - count % prod(inner)].reshape(-1, *inner)  # a file may be cut off
    pages = pages.transpose([list(sizes).index(axis) for axis in "TZC"])
    return pages if sizes["T"] > 1 or in_series else pages.swapaxes(0, 1)


def stated_rate(description: str) -> float | None:
    """Frames a second, by ImageJ's `finterval` or OME's `TimeIncrement`."""
    interval = re.search(r"\b(?:finterval|TimeIncrement)=[\"']?([-+\d.eE]+)", description)
    unit = re.search(r"\b(?:tunit|TimeIncrementUnit)=[\"']?([^\s\"']+)", description)
    word = unescape(unit[1]) if unit else "s"
    scale = next((scale for start, scale in _SECONDS.items() if word.startswith(start)), 0)
    with suppress(ValueError):
        if interval and 1e-5 <= (seconds := float(interval[1]) * scale) < 1e9:
            return 1 / seconds
    return None


def composite(channels: list[NDArray[Any]]) -> NDArray[Any]:
    """Grey channels become red, green and blue in turn, as in ImageJ's composite."""
    if len(channels) == 1 or channels[0].ndim == 3:
        return reduce(np.maximum, channels)
    picture = np.zeros((*channels[0].shape, 3), channels[0].dtype)
    for colour in range(min(len(channels), 3)):
        picture[..., 2 - colour] = reduce(np.maximum, channels[colour::3])
    return picture


def _refuse_unless_one_view(description: str, is_longer: bool) -> None:
    """OME can put several stage positions in one file, and one position's channels in several."""
    advice = "open it in Fiji, and save each position as one TIFF"
    if is_longer and (positions := len(re.findall(r"<(?:\w+:)?Pixels\s", description))) > 1:
        raise SourceError(f"it holds {positions} positions, which are different scenes; {advice}")
    planes = re.findall(r'FirstC="(\d+)"[^<]*<(?:\w+:)?UUID FileName="([^"]*)', description)
    if {file for _, file in planes} - {file for channel, file in planes if channel == "0"}:
        raise SourceError(f"its channels are in separate files; {advice}")


def _stated_sizes(description: str, samples: int) -> dict[str, int]:
    """By ImageJ's description or OME's, with the slowest axis first."""

    def size(name: str) -> int:
        stated = re.search(rf"\b{name}=[\"']?(\d{{1,9}})", description)
        return max(int(stated[1]), 1) if stated else 1

    order = re.search(r"DimensionOrder=[\"']XY(ZCT|ZTC|CZT|CTZ|TZC|TCZ)", description)
    if order:
        sizes = {axis: size(f"Size{axis}") for axis in reversed(order[1])}
        return sizes | {"C": max(sizes["C"] // samples, 1)}
    is_imagej = description.startswith("ImageJ=")
    return {axis: size(name) for axis, name in _IMAGEJ_AXES.items() if is_imagej}
