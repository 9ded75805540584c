"""How still the subspace keeps while a video plays, and how far it jumps for a drawn lamp."""

import argparse
from itertools import islice

import cv2
import numpy as np

from benchmarks.measuring import print_table
from vision_app import BackgroundSubtractor, grassmann
from vision_app._sources import open_source

_SETTLED, _LAMP, _AFTER = 150, 500, 60  # frames


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+", help=f"each with at least {_LAMP + _AFTER} frames")
    heading = ["footage", "usual distance", "drift", "largest after the lamp", "contrast"]
    print_table(heading, map(_row, parser.parse_args().sources))


def _row(spec: str) -> list[str]:
    subtractor, distances, bases = BackgroundSubtractor(), [], []
    with open_source(spec) as source:
        across, down = np.meshgrid(
            *(np.linspace(0, 1, n) for n in (source.info.width, source.info.height))
        )
        glow = np.dstack([1 + 0.6 * np.exp(-((across - 0.1) ** 2 + (down - 0.15) ** 2) / 0.05)] * 3)
        for index, frame in enumerate(islice(source.frames(), _LAMP + _AFTER)):
            if index in (_SETTLED, _LAMP):
                bases.append(subtractor.basis.astype(float))
            picture = frame.bgr()
            subtractor.apply(
                cv2.multiply(picture, glow, dtype=cv2.CV_8U) if index >= _LAMP else picture
            )
            distances.append(subtractor.distance)
    before, jump = distances[_SETTLED:_LAMP], max(distances[_LAMP:])
    contrast, drift = jump / np.percentile(before, 99), grassmann.distance(*bases)
    return [spec, f"{np.median(before):.1e}", f"{drift:.3f}", f"{jump:.2f}", f"{contrast:.0f}"]


if __name__ == "__main__":
    main()
