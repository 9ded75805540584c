"""A million small frames, with black, white, frozen and noisy stretches between ordinary ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice

import cv2
import numpy as np
import psutil

from benchmarks.measuring import Setup, print_table
from vision_app import BackgroundSubtractor

_SHAPE = (24, 32, 3)
_STRETCH = 500  # frames


@dataclass(frozen=True)
class Report:
    all_finite: bool
    worst_orthonormality: float  # the largest entry of UᵀU − I
    share_of_visitors_found: float  # one comes at the end of each ordinary stretch
    megabytes: list[float]  # resident, after each stretch


def run(setup: Setup) -> None:
    frames = 5_000 if setup.quick else 1_000_000
    report = soak(frames)
    early, late = report.megabytes[len(report.megabytes) // 10], report.megabytes[-1]
    heading = ["frames", "finite", "‖UᵀU − I‖", "visitors found", "memory at a tenth", "at the end"]
    row = [f"{frames:,}", report.all_finite, f"{report.worst_orthonormality:.1e}"]
    row += [f"{report.share_of_visitors_found:.1%}", f"{early:.1f} MB", f"{late:.1f} MB"]
    print_table(heading, [row])


def soak(frames: int) -> Report:
    subtractor, process = BackgroundSubtractor(), psutil.Process()
    travelled, errors, found, megabytes = 0.0, [], [], []
    for is_ordinary, stretch in islice(_stretches(), frames // _STRETCH):
        for frame in stretch:
            mask = subtractor.apply(frame)
            travelled += subtractor.distance
        if is_ordinary:
            found.append((mask[9:15, 11:17] == 255).all() and not mask[:, 22:].any())
        basis = subtractor.basis.astype(np.float64)
        errors.append(np.abs(basis.T @ basis - np.eye(basis.shape[1])).max())
        megabytes.append(process.memory_info().rss / 1e6)
    all_finite = bool(np.isfinite([travelled, *errors]).all())
    return Report(all_finite, max(errors), float(np.mean(found)), megabytes)


def _stretches() -> Iterator[tuple[bool, np.ndarray]]:
    rng = np.random.default_rng(0)
    scene = cv2.GaussianBlur(rng.uniform(20, 200, _SHAPE), (3, 3), 0)
    light = 1 + 0.2 * np.sin(np.arange(_STRETCH) / 40)[:, None, None, None]
    shape = (_STRETCH, *_SHAPE)
    for kind in cycle(["black", "white", "frozen", "noisy"]):
        ordinary = (scene * light + rng.normal(0, 2, shape)).astype(np.uint8)
        ordinary[-1, 8:16, 10:18] = (0, 0, 255)
        yield True, ordinary
        if kind == "noisy":
            yield False, rng.integers(0, 256, shape, np.uint8)
        else:
            still = {"black": 0, "white": 255, "frozen": ordinary[0]}[kind]
            yield False, np.full(shape, still, np.uint8)
