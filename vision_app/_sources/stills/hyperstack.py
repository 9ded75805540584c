"""Microscope stacks, whose pages are channels and depths as well as moments."""

import re
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

_IMAGEJ_AXES = {"T": "frames", "Z": "slices", "C": "channels"}  # the slowest first


def pages_by_frame(description: str, count: int, samples: int) -> NDArray[np.intp]:
    """The numbers of `count` pages, each of so many samples, as frames × depths × channels."""
    sizes, pages = _stated_sizes(description, samples), np.arange(count)
    length, inner = prod(sizes.values()), list(sizes.values())[1:]
    # Many writers call the one axis of a plain stack depths or channels.
    if sum(size > 1 for size in sizes.values()) < 2 or not prod(inner) <= count <= length:
        return pages.reshape(-1, 1, 1)
    pages = pages[: count - count % prod(inner)].reshape(-1, *inner)  # a file may be cut off
    pages = pages.transpose([list(sizes).index(axis) for axis in "TZC"])
    return pages if sizes["T"] > 1 else pages.swapaxes(0, 1)


def composite(channels: list[NDArray[Any]]) -> NDArray[Any]:
    """Grey channels become red, green and blue in turn, as in ImageJ's composite."""
    if len(channels) == 1 or channels[0].ndim == 3:
        return reduce(np.maximum, channels)
    picture = np.zeros((*channels[0].shape, 3), channels[0].dtype)
    for colour in range(min(len(channels), 3)):
        picture[..., 2 - colour] = reduce(np.maximum, channels[colour::3])
    return picture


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
