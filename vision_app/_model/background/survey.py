"""Compares a frame with the background tile by tile: is it the same, relit, or something else?

Light multiplies the background, so it keeps the background's texture. An object, or another view,
does not.
"""

from typing import NamedTuple

import cv2
import numpy as np

from vision_app._compiled.jit import finite_kernel, formula
from vision_app._compiled.vector.lanes import LANES, load, store
from vision_app._model.arrays import Cells, Fit, Floats
from vision_app._model.frames.pixels import GLARE
from vision_app._model.parameters import Parameters

_TILES = 20  # along the grid's longer side
_LEAST_SIDE = 4  # cells
_ROWS = 3  # that are read of each tile
_PLAIN_WEIGHT = 0.05  # of a tile without texture, which says little about the view
_NOTICEABLE = 1.5  # mean score; texture that is lost with less was too faint to tell
_LEAST_LOST = 0.2  # of the tiles; fewer may be one object that hides all of a scene's texture

_REFOCUSED = 1.8  # times more or less of the texture's energy than any change of light explains
_LEAST_TEXTURED = 8  # tiles

_SUMS = 13
_LUMA, _BLUE, _RED, _VARIANCE, _SCORE, _SEEN, _KNOWN, _BOTH = range(8)
_LEVEL, _OLD_LEVEL, _OPEN, _OPEN_FIT, _CHROMA = range(8, _SUMS)


class Survey(NamedTuple):
    relit: Cells  # the tiles whose light has changed
    replaced: Cells  # the tiles that have lost their texture
    gain: Floats  # by which the uncovered cells in and around each tile are brighter than the fit
    relit_share: float  # of the tiles
    proven_share: float  # likewise, of those that are relit and have texture to show it
    lost_share: float  # of the view: its texture, or its tiles if it has none
    softer_share: float  # of the tiles with texture, those whose texture has faded as by a blur
    sharper_share: float
    colour: float  # 0 in a grey picture, and 1 from a level of chroma on


_NO_TILES = np.zeros((1, 1), np.uint8)
UNCHANGED = Survey(_NO_TILES, _NO_TILES, np.ones((1, 1), np.float32), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def survey(fit: Fit, reference: Floats, covered: Cells, parameters: Parameters) -> Survey:
    """Texture is compared with the luma `reference`, since a fit to another view has lost its."""
    return Survey(*_survey(fit, reference, covered, parameters))


def on_cells(tiles: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cv2.resize(tiles, shape[::-1], interpolation=cv2.INTER_LINEAR)


@finite_kernel
def _survey(fit: Fit, reference: Floats, covered: Cells, parameters: Parameters) -> tuple:
    rows, columns = covered.shape
    side = max(max(rows, columns) // _TILES, _LEAST_SIDE)
    tiles = max(rows // side, 1), max(columns // side, 1)
    means, gain = np.zeros((_SUMS, *tiles), np.float32), np.empty(tiles, np.float32)
    relit, replaced = np.zeros(tiles, np.uint8), np.zeros(tiles, np.uint8)
    _add_tiles(fit, reference, covered, np.empty((_SUMS, columns), np.float32), means)
    _gain_around(means, gain)
    shares = _classify(means, parameters, relit, replaced)
    return relit, replaced, gain, *shares, *_focus(means), _colour(means)


@formula
def _add_tiles(fit: Fit, reference: Floats, covered: Cells, lines: Floats, means: Floats) -> None:
    _, down, across = means.shape
    rows, columns = covered.shape
    for row in range(down):
        lines[:] = 0
        for k in range(_ROWS):
            y = (2 * (row * _ROWS + k) + 1) * rows // (2 * _ROWS * down)
            _add_row(fit, reference, covered, y, lines)
        for column in range(across):
            left, right = column * columns // across, (column + 1) * columns // across
            for plane in range(_SUMS):
                tile = np.float32(0)
                for x in range(left, right):
                    tile += lines[plane, np.uint64(x)]
                means[plane, row, column] = tile / (_ROWS * (right - left))


@formula
def _add_row(fit: Fit, reference: Floats, covered: Cells, y: int, lines: Floats) -> None:
    frame, background = fit.frame, fit.background
    for x in range(0, covered.shape[1], LANES):
        luma, old, known = load(frame, 0, y, x), load(reference, y, x), load(background, 0, y, x)
        down, across = load(frame, 0, y + 1, x) - luma, load(frame, 0, y, x + 1) - luma
        old_down, old_across = load(reference, y + 1, x) - old, load(reference, y, x + 1) - old
        hidden = load(covered, y, x)
        terms = (
            luma - known,
            load(frame, 1, y, x) - load(background, 1, y, x),
            load(frame, 2, y, x) - load(background, 2, y, x),
            load(fit.variance, 0, y, x),
            load(fit.score, y, x),
            down * down + across * across,
            old_down * old_down + old_across * old_across,
            down * old_down + across * old_across,
            luma + GLARE,
            old + GLARE,
            (1 - hidden) * (luma + GLARE),
            (1 - hidden) * (abs(known) + GLARE),
            abs(load(frame, 1, y, x)) + abs(load(frame, 2, y, x)),
        )
        for plane in range(_SUMS):
            store(load(lines, plane, x) + terms[plane], lines, plane, x)


@formula
def _gain_around(means: Floats, gain: Floats) -> None:
    rows, columns = gain.shape
    for y in range(rows):
        for x in range(columns):
            seen = known = 9 * GLARE / 8
            for row in _mirrored_around(y, rows):
                for column in _mirrored_around(x, columns):
                    seen += means[_OPEN, row, column]
                    known += means[_OPEN_FIT, row, column]
            gain[y, x] = seen / known


@formula
def _mirrored_around(at: int, length: int) -> tuple[int, int, int]:
    return at - 1 if at else min(1, length - 1), at, at + 1 if at + 1 < length else max(at - 1, 0)


@formula
def _colour(means: Floats) -> float:
    chroma = 0.0
    for tile in means[_CHROMA].flat:
        chroma += tile
    return min(chroma / means[_CHROMA].size / 2, 1.0)


@formula
def _classify(
    means: Floats, parameters: Parameters, relit: Cells, replaced: Cells
) -> tuple[float, float, float]:
    """Mark the tiles, and return the relit, proven and lost shares."""
    lit = proven = lost_tiles = lost = whole = 0.0
    for y in range(means.shape[1]):
        for x in range(means.shape[2]):
            tile = means[:, y, x]
            shift = tile[_LUMA] ** 2 + 4 * (tile[_BLUE] ** 2 + tile[_RED] ** 2)
            has_shifted = shift > parameters.relit_score**2 * tile[_VARIANCE]
            if _has_texture(tile):
                # The likeness is the correlation, or less if the texture has faded as by a blur.
                scale = np.sqrt(tile[_KNOWN] * max(tile[_SEEN], _relit_texture(tile)))
                is_unlike = tile[_BOTH] < parameters.kept_texture * scale
                weight, is_lost = 1.0, is_unlike and tile[_SCORE] > _NOTICEABLE
                replaced[y, x], relit[y, x] = is_lost, has_shifted and not is_lost
                proven += relit[y, x]
            else:
                weight, is_lost = _PLAIN_WEIGHT, tile[_SCORE] > parameters.changed_score
                relit[y, x] = has_shifted
            lit, lost_tiles = lit + relit[y, x], lost_tiles + is_lost
            # Fine texture also changes when the camera creeps by half a cell, but the score is low.
            surety = min((tile[_SCORE] - _NOTICEABLE) / (parameters.changed_score - _NOTICEABLE), 1)
            if _REFOCUSED * tile[_SEEN] < tile[_KNOWN]:
                surety = 1.0
            lost, whole = lost + weight * is_lost * surety, whole + weight
    lost_share = lost / whole if lost_tiles > _LEAST_LOST * relit.size else 0.0
    return lit / relit.size, proven / relit.size, lost_share


@formula
def _focus(means: Floats) -> tuple[float, float]:
    softer = sharper = textured = 0
    for y in range(means.shape[1]):
        for x in range(means.shape[2]):
            tile = means[:, y, x]
            if _has_texture(tile):
                known, relit = tile[_KNOWN], _relit_texture(tile)
                textured += 1
                softer += _REFOCUSED * tile[_SEEN] < min(known, relit)
                sharper += tile[_SEEN] > _REFOCUSED * max(known, relit)
    return softer / max(textured, _LEAST_TEXTURED), sharper / max(textured, _LEAST_TEXTURED)


@formula
def _has_texture(tile: Floats) -> bool:
    return tile[_KNOWN] > 2 * tile[_VARIANCE]


@formula
def _relit_texture(tile: Floats) -> float:
    """The energy that the known texture would have under the frame's light."""
    return tile[_KNOWN] * (tile[_LEVEL] / max(tile[_OLD_LEVEL], 1)) ** 2
