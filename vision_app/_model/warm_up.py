"""Loads or compiles every kernel before the first real frame needs it."""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.core import event

from vision_app._compiled.jit import lean_kernel
from vision_app._model.grid import Grid
from vision_app._model.model import BackgroundModel
from vision_app._model.pixels import pixels_of
from vision_app._model.shifting import STEADY, shift_back
from vision_app._pictures import Planes
from vision_app._settings import Settings


def warm_up(on_compile: Callable[[], None] | None = None) -> None:
    """`on_compile` is called once, just before compiling, if the cache lacks a kernel."""
    with event.install_listener("numba:compile", _FirstCompile(on_compile)):
        _play_small_scene()


def is_compiled() -> bool:
    """Whether the cache has every kernel, so that each can be loaded when it is first needed."""
    try:
        with event.install_listener("numba:compile", _FirstCompile(_refuse)):
            _seal()
    except _NotCachedError:
        return False
    return True


@lean_kernel
def _seal() -> None:
    """Is compiled after all other kernels, and again whenever this file's imports change."""


class _NotCachedError(Exception):
    """Stops a compile that was about to start."""


def _refuse() -> None:
    raise _NotCachedError


@cache  # once is enough, however many files follow
def _play_small_scene() -> None:
    empty = np.random.default_rng(0).integers(90, 110, (48, 64, 3), np.uint8)
    visited = empty.copy()
    visited[10:30, 10:30] = 250
    empty[:4] = visited[:4] = 255
    model = BackgroundModel(Settings(rank=6, detail=32, absorb_after=0.4))
    model.start_from([(empty, 0.0), (empty + 1, 0.0), (empty - 1, 0.0), (visited, 0.0)])
    for frame in [empty, *[visited] * 12, empty, 255 - 2 * empty[::-1]]:
        model.track(frame, None)
    for detail in (20, 64):  # each size of cell has its own way to shrink a frame
        model.configure(Settings(detail=detail))
        model.track(empty, None)
    plane, eighth = np.zeros((64, 64), np.uint8), Grid(64, 64, 8, 8)
    eighth.shrink(pixels_of(Planes(plane, plane, plane, 64, 64)), eighth.new_picture())
    shift_back(*STEADY, eighth.new_picture(), eighth.new_picture()[0])
    _seal()


class _FirstCompile(event.Listener):
    def __init__(self, callback: Callable[[], None] | None) -> None:
        self._callback, self._thread = callback, threading.get_ident()

    def on_start(self, event: event.Event) -> None:
        if self._callback and threading.get_ident() == self._thread:
            callback, self._callback = self._callback, None
            callback()

    def on_end(self, event: event.Event) -> None:
        pass
