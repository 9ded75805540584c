"""The segmenter's stages in NumPy. They say what the kernels do, and can stand in for them."""

import cv2
import numpy as np

from vision_app._compiled.vector.lanes import LANES
from vision_app._model.arrays import Fit, Floats, Roi
from vision_app._model.foreground import features as made
from vision_app._model.foreground.features import Context
from vision_app._model.frames.pixels import GLARE
from vision_app._model.parameters import Classifier


def describe(fit: Fit, context: Context, roi: Roi) -> tuple[Floats, Floats]:
    seen, known, sensitivity = fit.frame, fit.background, context.sensitivity
    noise = np.sqrt(fit.variance[0]) / sensitivity
    chroma_noise = np.sqrt(fit.variance[1:].sum(axis=0)) / sensitivity
    now, before = seen[0].clip(0) + GLARE, known[0].clip(0) + GLARE
    light, size = 2 * (now - before) / (now + before), np.sqrt(_dot(seen - known, seen - known))
    _, blue, red = seen - now / before * known
    tints = np.floor(((0.6 - light) * 8).clip(0, made.LIGHT_BINS - 1))
    for hue in blue, red:
        tints = tints * made.HUE_BINS + np.floor(
            (hue / 4 + made.HUE_BINS / 2).clip(0, made.HUE_BINS - 1)
        )
    around, old_around = _ring(seen[0]), _ring(known[0])
    texture = seen[0] - around
    old = (known[0] - old_around) * (around + GLARE) / (old_around.clip(0) + GLARE)
    energy = texture**2 + old**2 + noise**2 / 4
    steps = [[_moved(each, *way) - each for each in (seen, known)] for way in ((1, 0), (0, 1))]
    slack = 2 * (noise + chroma_noise + 0.05 * size)
    per_level = sensitivity / (8 * context.contrast + 40)
    nearby = np.stack([known, *(_moved(known, *way) for way in made.NEARBY)])
    outside = np.abs(seen - seen.clip(nearby.min(axis=0), nearby.max(axis=0)))
    relit = np.abs(now - context.gain * before)
    planes = {
        "score": _soft(fit.score, 5),
        "luma residual": _soft(seen[0] - known[0], 4 * noise),
        "light": (sensitivity * light).clip(-2, 2),
        "hue": _soft(np.hypot(blue, red), 3 * chroma_noise + 0.1 * size),
        "blueness": _soft(blue, 2 * chroma_noise),
        "relit residual": _soft(np.minimum(relit, np.abs(now - before)), 4 * noise),
        "contrast": _soft(size * per_level, 0.15),
        "kept texture": 2 * texture * old / energy,
        "expected texture": old**2 / energy,
        "seen texture": texture**2 / energy,
        "transparency": context.transparency[tints.astype(int)],
        "edge below": _soft(np.sqrt(_left_over(*steps[0])), slack),
        "edge beside": _soft(np.sqrt(_left_over(*steps[1])), slack),
        "lost edge": _soft(np.sqrt(sum(_left_over(lost, new) for new, lost in steps)), slack),
        "unlike nearby": _soft((outside[0] + 2 * outside[1:].sum(axis=0)) * per_level, 0.05),
        "like dynamic": np.max([_like_dynamic(fit, context, way) for way in made.FURTHER], axis=0),
        "noise": _soft(noise, 6),
        "motion": _soft(context.motion, 3),
        "beyond motion": _soft(size, 8 * context.motion + 2 * noise),
        "change": _soft(np.abs(seen[0] - context.last_luma), 3 * noise),
        "brightness": _soft(now, 64),
        "clarity": context.contrast / (context.contrast + 0.1 * before),
        "doubt": 1 - (context.confidence / context.proven_seconds).clip(max=1),
        "colour": np.full_like(light, context.colour),
    }
    area = np.s_[roi[0] : roi[1], roi[2] : roi[3]]
    features = np.stack([planes[name][area] for name in made.NAMES], axis=1)
    highest = np.max([_moved(fit.score, down, 0) for down in (-1, 0, 1)], axis=0)[area[0]]
    stretches = range(roi[2], roi[3], LANES)
    is_changed = (
        np.array([highest[:, x : x + LANES].max(axis=1) for x in stretches]).T > made.PLAIN_SCORE
    )
    kept = is_changed.repeat(LANES, axis=1)[:, : roi[3] - roi[2]]
    return (features * kept[:, None]).astype(np.float32), (tints[area] * kept).astype(np.float32)


def classify(features: Floats, classifier: Classifier) -> Floats:
    cells = features.transpose(0, 2, 1)
    units = _layer(cells, classifier.context).clip(0)
    context = [
        cv2.blur(units[..., k].copy(), (2 * reach + 1,) * 2, borderType=cv2.BORDER_CONSTANT)
        for k, reach in enumerate(classifier.reaches.tolist())
    ]
    inputs = np.dstack([cells, *context]) * (cells[..., made.BRIGHTNESS, None] != 0)
    hidden = _layer(inputs, classifier.hidden).clip(0)
    evidence, below, beside = _layer(hidden, classifier.output).transpose(2, 0, 1)
    return np.stack([evidence, below**2, beside**2])


def smooth(field: Floats) -> Floats:
    evidence, below, beside = field
    across = evidence + _messages((evidence + _messages(evidence, below)).T, beside.T).T
    return np.ascontiguousarray(across + _messages(across, below))


def _messages(votes: Floats, pairwise: Floats) -> Floats:
    """What reaches each cell from above and below. A pairwise weight limits each message."""
    down, up = np.zeros_like(votes), np.zeros_like(votes)
    for y in range(len(votes) - 1):
        down[y + 1] = (down[y] + votes[y]).clip(-pairwise[y], pairwise[y])
        up[-y - 2] = (up[-y - 1] + votes[-y - 1]).clip(-pairwise[-y - 2], pairwise[-y - 2])
    return down + up


def _layer(inputs: np.ndarray, weights: Floats) -> np.ndarray:
    return inputs @ weights[:-1] + weights[-1]


def _soft(value: np.ndarray, half: np.ndarray | float) -> np.ndarray:
    return value / (np.abs(value) + half)


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[0] * second[0] + made.CHROMA_WEIGHT * (first[1:] * second[1:]).sum(axis=0)


def _left_over(step: np.ndarray, other: np.ndarray) -> np.ndarray:
    rest = step - (_dot(step, other) / (_dot(other, other) + 1e-3)).clip(0, 1.5) * other
    return _dot(rest, rest)


def _like_dynamic(fit: Fit, context: Context, way: tuple[int, int]) -> np.ndarray:
    gap = fit.frame - _moved(fit.background, *way)
    reach = 4 * _moved(fit.variance[0], *way).clip(max=200)
    excess = (_moved(context.motion, *way) - made.CALM_MOTION).clip(0)
    return _soft(excess, 2) * reach / (reach + _dot(gap, gap))


def _ring(plane: Floats) -> np.ndarray:
    reach = made.TEXTURE_REACH
    ways = (-reach, 0), (reach, 0), (0, -reach), (0, reach)
    return np.mean([_moved(plane, *way) for way in ways], axis=0)


def _moved(planes: np.ndarray, down: int, across: int) -> np.ndarray:
    """Each cell's neighbour that way, repeating the border."""
    rows, columns = planes.shape[-2:]
    planes = planes.take(np.arange(rows) + down, -2, mode="clip")
    return planes.take(np.arange(columns) + across, -1, mode="clip")
