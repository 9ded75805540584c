"""Describes each cell by what tells an object from noise, light, shade and dynamic background.

Every feature lies between about −1 and 1. The classifier was fitted to exactly these, so a
change here needs a new fit. A stretch of a row that is plainly unchanged has all its features 0.
"""

from typing import NamedTuple

import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import (
    LANES,
    Lanes,
    any_lane,
    clip,
    floor,
    gather,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
)
from vision_app._model.arrays import Fit, Floats, Roi
from vision_app._model.frames.pixels import GLARE, Colour, colour_at

NAMES = (
    "score",
    "luma residual",  # in standard deviations, as the others are unless they say otherwise
    "light",  # about log(frame / fit)
    "hue",  # the change of chroma that the light does not explain
    "blueness",  # the same of Cb alone, with its sign: shade is blue under a clear sky
    "relit residual",  # what is left if the fit may take on the light around the cell
    "contrast",  # the residual, beside the picture's contrast
    "kept texture",  # the frame's texture times the fit's
    "expected texture",  # the fit's texture squared. Under mere light, the two are equal
    "seen texture",
    "transparency",  # the share of the texture that cells of this tint have kept of late
    "edge below",  # the step to the next cell that the fit lacks
    "edge beside",
    "lost edge",  # the steps that the frame lacks
    "unlike nearby",  # how far the colour is outside the range of the background around
    "like dynamic",  # how well it matches leaves or water some way off, which a gust may throw
    "noise",
    "motion",  # the cell's usual change between frames
    "beyond motion",  # the residual beside that
    "change",  # since the last frame
    "brightness",
    "clarity",  # the picture's contrast beside the cell's level: fog casts no shadows
    "doubt",  # 1 if the background has yet to be seen to keep calm, 0 once it has
    "colour",  # of the whole picture: 0 if it is grey
)
FEATURES = len(NAMES)
KEPT, EXPECTED = NAMES.index("kept texture"), NAMES.index("expected texture")
BRIGHTNESS = NAMES.index("brightness")  # is 0 only in a plain stretch

PLAIN_SCORE = 3.0  # which no cell of a plain stretch passes, nor any cell above or below it
CHROMA_WEIGHT = 4.0  # on squares: chroma spans a narrower range than luma
TEXTURE_REACH = 2  # cells; compression wipes out finer texture in the dark
NEARBY = ((-2, 0), (2, 0), (0, -2), (0, 2), (-4, -4), (-4, 4), (4, -4), (4, 4))
FURTHER = ((-8, 0), (8, 0), (0, -8), (0, 8), (-4, -4), (-4, 4), (4, -4), (4, 4))
CALM_MOTION = 3.0  # levels between frames; background that changes by less is not dynamic
LIGHT_BINS, HUE_BINS = 20, 5
TINTS = LIGHT_BINS * HUE_BINS**2


class Context(NamedTuple):
    """What the model knows beyond one frame's fit."""

    last_luma: Floats
    motion: Floats
    confidence: Floats
    gain: Floats  # of the light around each cell
    transparency: Floats  # for each tint
    proven_seconds: float
    contrast: float
    colour: float
    sensitivity: float


@finite_kernel
def describe(fit: Fit, context: Context, roi: Roi) -> tuple[Floats, Floats]:
    """The features of an ROI as rows × features × columns, and the number of each cell's tint."""
    top, bottom, left, right = roi
    features = np.empty((bottom - top, FEATURES, right - left), np.float32)
    tints = np.empty((bottom - top, right - left), np.float32)
    _describe(fit, context, top, left, features, tints)
    return features, tints


@formula
def _describe(
    fit: Fit, context: Context, top: int, left: int, features: Floats, tints: Floats
) -> None:
    frame, background, variances, score = fit
    per_level = context.sensitivity / (8 * context.contrast + 40)
    for row in range(len(features)):
        y = top + row
        for column in range(0, features.shape[2], LANES):
            x = left + column
            around = maximum(load(score, y - 1, x), load(score, y + 1, x))
            if not any_lane(maximum(load(score, y, x), around) > PLAIN_SCORE):
                store(0, tints, row, column)
                for feature in range(FEATURES):
                    store(0, features, row, feature, column)
                continue
            seen, known = colour_at(frame, y, x), colour_at(background, y, x)
            variance = load(variances, 0, y, x) / context.sensitivity**2
            chroma_variance = load(variances, 1, y, x) + load(variances, 2, y, x)
            noise, chroma_noise = sqrt(variance), sqrt(chroma_variance) / context.sensitivity
            now, before = maximum(seen[0], 0) + GLARE, maximum(known[0], 0) + GLARE
            light, residual = 2 * (now - before) / (now + before), _less(seen, 1.0, known)
            _, blue, red = _less(seen, now / before, known)
            size, motion = sqrt(_dot(residual, residual)), load(context.motion, y, x)
            relit, tint = abs(now - load(context.gain, y, x) * before), _tint(light, blue, red)
            store(tint, tints, row, column)
            kept, expected, shown = _textures(frame, background, variance, y, x)
            slack = noise + chroma_noise + 0.05 * size
            below, lost_below = _edges(frame, background, seen, known, y + 1, x)
            beside, lost_beside = _edges(frame, background, seen, known, y, x + 1)
            values = (
                _soft(load(score, y, x), 5.0),
                _soft(residual[0], 4 * noise),
                clip(context.sensitivity * light, -2, 2),
                _soft(sqrt(blue * blue + red * red), 3 * chroma_noise + 0.1 * size),
                _soft(blue, 2 * chroma_noise),
                _soft(minimum(relit, abs(now - before)), 4 * noise),
                _soft(size * per_level, 0.15),
                2 * kept,
                expected,
                shown,
                gather(context.transparency, tint),
                _soft(sqrt(below), 2 * slack),
                _soft(sqrt(beside), 2 * slack),
                _soft(sqrt(lost_below + lost_beside), 2 * slack),
                _soft(_outside_range(background, seen, known, y, x) * per_level, 0.05),
                _like_dynamic(fit, context.motion, seen, y, x),
                _soft(noise, 6.0),
                _soft(motion, 3.0),
                _soft(size, 8 * motion + 2 * noise),
                _soft(abs(seen[0] - load(context.last_luma, y, x)), 3 * noise),
                _soft(now, 64.0),
                _soft(splat(context.contrast), 0.1 * before),
                1 - minimum(load(context.confidence, y, x) / context.proven_seconds, 1),
                splat(context.colour),
            )
            for feature in range(FEATURES):
                store(values[feature], features, row, feature, column)


@formula
def _soft(value: Lanes, half: Lanes | float) -> Lanes:
    """Squeezes a value towards ±1, so that no one cell can outvote many."""
    return value / (abs(value) + half)


@formula
def _less(colour: Colour, share: Lanes | float, other: Colour) -> Colour:
    return colour[0] - share * other[0], colour[1] - share * other[1], colour[2] - share * other[2]


@formula
def _dot(first: Colour, second: Colour) -> Lanes:
    return first[0] * second[0] + CHROMA_WEIGHT * (first[1] * second[1] + first[2] * second[2])


@formula
def _tint(light: Lanes, blue: Lanes, red: Lanes) -> Lanes:
    tint = floor(clip((0.6 - light) * 8, 0, LIGHT_BINS - 1))
    for hue in (blue, red):
        tint = tint * HUE_BINS + floor(clip(hue / 4 + HUE_BINS / 2, 0, HUE_BINS - 1))
    return tint


@formula
def _textures(
    frame: Floats, background: Floats, variance: Lanes, y: int, x: int
) -> tuple[Lanes, Lanes, Lanes]:
    around, before = _ring(frame, y, x), _ring(background, y, x)
    seen = load(frame, 0, y, x) - around
    known = (load(background, 0, y, x) - before) * (around + GLARE) / (maximum(before, 0) + GLARE)
    scale = 1 / (seen * seen + known * known + 0.25 * variance)
    return seen * known * scale, known * known * scale, seen * seen * scale


@formula
def _ring(picture: Floats, y: int, x: int) -> Lanes:
    upright = load(picture, 0, y - TEXTURE_REACH, x) + load(picture, 0, y + TEXTURE_REACH, x)
    level = load(picture, 0, y, x - TEXTURE_REACH) + load(picture, 0, y, x + TEXTURE_REACH)
    return (upright + level) / 4


@formula
def _edges(
    frame: Floats, background: Floats, seen: Colour, known: Colour, y: int, x: int
) -> tuple[Lanes, Lanes]:
    """The squares of the frame's and the fit's steps to cell (y, x) that the other leaves over."""
    step = _less(colour_at(frame, y, x), 1.0, seen)
    old = _less(colour_at(background, y, x), 1.0, known)
    square, old_square, both = _dot(step, step), _dot(old, old), _dot(step, old)
    return _left_over(square, old_square, both), _left_over(old_square, square, both)


@formula
def _left_over(square: Lanes, other_square: Lanes, both: Lanes) -> Lanes:
    share = clip(both / (other_square + 1e-3), 0, 1.5)
    return maximum(square + share * (share * other_square - 2 * both), 0)


@formula
def _outside_range(background: Floats, seen: Colour, known: Colour, y: int, x: int) -> Lanes:
    gap = splat(0)
    for channel in range(3):
        low = high = known[channel]
        for down, across in NEARBY:
            level = load(background, channel, y + down, x + across)
            low, high = minimum(low, level), maximum(high, level)
        gap += abs(seen[channel] - clip(seen[channel], low, high)) * (2 if channel else 1)
    return gap


@formula
def _like_dynamic(fit: Fit, motion: Floats, seen: Colour, y: int, x: int) -> Lanes:
    best = splat(0)
    for down, across in FURTHER:
        excess = maximum(load(motion, y + down, x + across) - CALM_MOTION, 0)
        if any_lane(excess):
            gap = _less(seen, 1.0, colour_at(fit.background, y + down, x + across))
            reach = 4 * minimum(load(fit.variance, 0, y + down, x + across), 200)
            best = maximum(best, excess * reach / ((excess + 2) * (reach + _dot(gap, gap))))
    return best
