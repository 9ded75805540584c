"""What rank and step do, on scenes that are drawn over the footage's first frame. Nothing is timed.
Rank: a screen shows four pictures in turn, and then someone passes it. Step: a patch of ground
slowly brightens, while a faint object stands elsewhere that is too weak to be found.
"""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure

from benchmarks.measuring import Setup, print_table
from vision_app import BackgroundSubtractor

_SIZE, _RATE = (320, 180), 10
_RANKS, _STEPS = (1, 8), (0.0005, 0.005, 0.05)
_SCREEN, _PATCH, _VISITOR = np.s_[40:100, 170:270], np.s_[110:160, 30:100], np.s_[30:70, 200:240]
_SHOWN, _WALK = 2.0, 33.0  # seconds that each picture lasts; when the walk begins
_LAYOUT = [["rank 1"] * 2 + ["rank 8"] * 2 + ["false"] * 2, ["lag"] * 3 + ["kept"] * 3]
_DRIFT, _ARRIVAL, _FAINT = 0.04, 14.0, 3  # levels in each frame; seconds; levels


def run(setup: Setup) -> None:
    room = next(setup.footage.frames(_SIZE)).astype(np.float32).clip(20, 200)
    frames = _RATE * (8 if setup.quick else 40)
    figure = Figure(figsize=(10, 5.2), layout="constrained")
    panels = figure.subplot_mosaic(_LAYOUT)
    rows = []
    for rank in _RANKS:
        false, picture = _screen(room, rank, frames)
        panels[f"rank {rank}"].imshow(picture[..., ::-1])
        panels[f"rank {rank}"].set(title=f"Rank {rank}: the mask, in white", xticks=[], yticks=[])
        panels["false"].plot(np.arange(frames) / _RATE, false, label=f"rank {rank}")
        rows.append([rank, f"{np.mean(false[frames // 2 :]):.2f}%"])
    print_table(["rank", "false foreground, second half"], rows)
    rows = []
    for step in _STEPS:
        lag, kept = np.transpose(list(_drift(room, step, frames)))
        for name, levels in ("lag", lag), ("kept", kept):
            panels[name].plot(np.arange(frames) / _RATE, levels, label=f"step {step}")
        rows.append([step, f"{lag[-1]:.1f}", f"{kept[-1]:.1f}"])
    print_table(["step", "levels behind the slow change", "levels left of the faint object"], rows)
    panels["false"].set(title="False foreground", ylabel="% of the picture", ylim=(None, 14))
    panels["lag"].set(title="Too small a step lags behind a slow change", ylabel="levels behind")
    panels["kept"].set(title="Too large a step takes in a faint object", ylabel="levels left")
    print(f"\nPlot: {_save(figure, setup.plots / 'rank-and-step.png')}")


def _screen(room: np.ndarray, rank: int, frames: int) -> tuple[list[float], np.ndarray]:
    """Each frame's false foreground in percent, and one frame with its foreground in white."""
    subtractor, random, false = BackgroundSubtractor(rank=rank), np.random.default_rng(0), []
    slides = [cv2.resize(each, (100, 60)) for each in random.uniform(20, 235, (4, 5, 8, 3))]
    for index in range(frames):
        time, picture, truth = index / _RATE, room.copy(), np.zeros(room.shape[:2], np.uint8)
        picture[_SCREEN] = slides[int(time / _SHOWN) % len(slides)]
        x = round(60 * (time - _WALK)) - 20
        cv2.ellipse(truth, (x, 95), (13, 45), 0, 0, 360, 1, cv2.FILLED)
        picture[truth > 0] = 30, 25, 25
        frame = _filmed(picture, random)
        found = subtractor.apply(frame, timestamp=time) == 255
        false.append(100 * float(np.mean(found & (truth == 0))))
        if x <= 200:
            shown = np.where(found[..., None], np.uint8([255, 255, 255]), frame // 2)
    return false, shown


def _drift(room: np.ndarray, step: float, frames: int) -> Iterator[tuple[float, float]]:
    """How far the background is from the patch, and from the faint object."""
    subtractor, random = BackgroundSubtractor(step=step), np.random.default_rng(0)
    for index in range(frames):
        picture = room.copy()
        picture[_PATCH] += _DRIFT * index
        picture[_VISITOR] += _FAINT * (index >= _ARRIVAL * _RATE)
        subtractor.apply(_filmed(picture, random), timestamp=index / _RATE)
        residual = picture - subtractor.getBackgroundImage()
        yield residual[_PATCH].mean(), residual[_VISITOR].mean()


def _filmed(picture: np.ndarray, random: np.random.Generator) -> np.ndarray:
    noise = 2 * random.standard_normal(picture.shape, np.float32)
    return np.rint(picture + noise).clip(0, 255).astype(np.uint8)


def _save(figure: Figure, path: Path) -> Path:
    for axes in figure.axes:
        if axes.lines:
            axes.set_xlabel("seconds")
            axes.spines[["top", "right"]].set_visible(False)
            axes.legend(frameon=False, ncols=2 if len(axes.lines) == 2 else 1)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    return path
