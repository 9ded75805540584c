"""Loads or compiles every kernel before the first real frame needs it."""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.core import event

from vision_app._compiled.jit import lean_kernel
from vision_app._model.arrays import Floats
from vision_app._model.foreground.segmentation import Segmenter
from vision_app._model.foreground.smoothing import smooth
from vision_app._model.frames.grid import Grid
from vision_app._model.frames.pixels import pixels_of
from vision_app._model.method import Method, Stages
from vision_app._model.model import BackgroundModel
from vision_app._model.runs import find_runs, number_blobs
from vision_app._pictures import Planes
from vision_app._settings import Settings


def warm_up(on_compile: Callable[[], None] | None = None) -> None:
    """`on_compile` is called once, just before compiling, if the cache lacks a kernel."""
    if not _play_small_scene.cache_info().currsize:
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
    empty = np.random.default_rng(0).integers(60, 140, (48, 64, 3), np.uint8)
    visited = empty.copy()
    visited[10:30, 10:30] = 250
    segment = Segmenter(smooth=_believe_all)  # so that no fitted value can leave a kernel out
    settings = Settings(rank=6, detail=32, absorb_after=0.4)
    model = BackgroundModel(settings, Method(stages=Stages(segment=segment)))
    model.start_from([(empty, 0.0), (empty + 1, 0.0), (empty - 1, 0.0), (visited, 0.0)])
    model.look_ahead([visited, visited])
    for frame in [empty, *[visited] * 12, empty]:
        model.track(frame, None)
    for step in range(60):  # something that blinks, until it is a pattern
        model.track((empty, visited)[step % 2], 2 + step / 4)
    for step in range(3):  # a pan
        model.track(np.roll(empty, 2 * step, axis=1), None)
    number_blobs(find_runs(np.zeros((0, 4), np.int64), empty[..., 0].copy()))  # for objects in one
    for detail in (20, 64):  # each size of cell has its own way to shrink a frame
        model.configure(Settings(detail=detail))
        model.track(empty, None)
    plane, eighth = np.zeros((64, 64), np.uint8), Grid(64, 64, 8, 8)
    eighth.shrink(pixels_of(Planes(plane, plane, plane, 64, 64)))
    _seal()


def _believe_all(field: Floats) -> Floats:
    return np.full_like(smooth(field), 9)


class _FirstCompile(event.Listener):
    def __init__(self, callback: Callable[[], None] | None) -> None:
        self._callback, self._thread = callback, threading.get_ident()

    def on_start(self, event: event.Event) -> None:
        if self._callback and threading.get_ident() == self._thread:
            callback, self._callback = self._callback, None
            callback()

    def on_end(self, event: event.Event) -> None:
        pass
