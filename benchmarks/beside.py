"""Runs the `apply` of another checkout on one thread, in a process that has this for its script."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Self

import numpy as np


class Checkout:
    def __init__(self, folder: Path, detail: str) -> None:
        if not (folder / "vision_app").is_dir():
            sys.exit(f"benchmark: {folder} is no checkout of vision-app")
        search = os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])])
        environment = os.environ | {"PYTHONPATH": search, "NUMBA_NUM_THREADS": "1"}
        words, pipe = [sys.executable, "-P", __file__, detail], subprocess.PIPE
        self._process = subprocess.Popen(words, stdin=pipe, stdout=pipe, env=environment)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def load(self, frames: list[np.ndarray]) -> None:
        """Hand over the next frames, so that doing so is not timed."""
        self._ask(frames)

    def apply_all(self) -> None:
        self._ask(None)

    def _ask(self, request: object) -> None:
        assert self._process.stdin
        assert self._process.stdout
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()
        if not self._process.stdout.readline():
            sys.exit("benchmark: the other checkout has failed")


def _serve(detail: str) -> None:
    import cv2

    from vision_app import BackgroundSubtractor

    cv2.setNumThreads(1)
    subtractor, frames = BackgroundSubtractor(detail=detail), []
    while sys.stdin.buffer.peek(1):
        if request := pickle.load(sys.stdin.buffer):
            frames = request
        else:
            for frame in frames:
                subtractor.apply(frame)
        print(flush=True)


if __name__ == "__main__":
    _serve(sys.argv[1])
