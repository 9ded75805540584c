"""Makes the pictures for the panes, at the size at which they will be shown."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import cv2
import numpy as np

from vision_app._detection import FOREGROUND, Detection, Pose
from vision_app._gui.engine.messages import Layer, Side
from vision_app._gui.engine.pacing import Throttle
from vision_app._gui.engine.tiling import best_grid
from vision_app._gui.review.findings_log import TRAIL_SECONDS
from vision_app._gui.review.review import Review
from vision_app._pictures import Image, picture_size
from vision_app._results import TINT, tinted
from vision_app._sources import Frame

if TYPE_CHECKING:
    from vision_app._model import BackgroundModel

Size = tuple[int, int]

OF_THE_MODEL = Layer.BACKGROUND, Layer.RESIDUAL, Layer.BASIS

# These change slowly and cost much, so while playing they are redrawn only now and then.
_SLOW_LAYERS = Layer.BACKGROUND, Layer.BASIS
_SLOW_INTERVAL = 0.25  # seconds, at least
_TINT_OPACITY = 0.4
ONLY_A, ONLY_B = (255, 159, 26), (60, 140, 255)  # RGB of what one of two compared masks has alone


class ModelPictures:
    def __init__(self) -> None:
        self._pictures: dict[Layer, list[Image]] = {}
        self._throttles = {layer: Throttle(_SLOW_INTERVAL) for layer in _SLOW_LAYERS}

    def forget(self) -> None:
        """Have the next ones drawn afresh."""
        self._pictures = {}

    def draw(self, model: BackgroundModel, widths: Mapping[Layer, int]) -> dict[Layer, list[Image]]:
        earlier, self._pictures = self._pictures, {}
        for layer in filter(widths.get, OF_THE_MODEL):
            throttle = self._throttles.get(layer) or Throttle()
            if earlier.get(layer) and not throttle.ready():
                self._pictures[layer] = earlier[layer]
                continue
            with throttle.spending():
                pictures = _of_model(layer, model)
                self._pictures[layer] = [as_bgra(shrunk(each, widths[layer])) for each in pictures]
        return self._pictures


def side(
    frame: Frame, review: Review, detection: Detection | None, widths: Mapping[Layer, int],
    is_tinted: bool = False, other: tuple[Detection | None, tuple[int, int, int]] | None = None,
) -> Side:  # fmt: skip
    """The input and the mask, and what the pane draws over them.

    `other` is a detection to compare with, and the colour for the foreground that it lacks.
    """
    mask = detection.mask if detection and detection.mask.size else None
    alone = None
    if mask is not None and other and other[0] and other[0].mask.shape == mask.shape:
        alone = np.asarray(cv2.subtract(mask, other[0].mask & 128)) == FOREGROUND
    pictures = {}
    if width := widths.get(Layer.INPUT):
        picture = small_picture(frame, width)
        if mask is not None and not is_tinted and mask.any():
            picture = _tinted(picture, mask)
        pictures[Layer.INPUT] = [as_bgra(picture)]
    if mask is not None and (width := widths.get(Layer.MASK)):
        pictures[Layer.MASK] = [as_bgra(shrunk(mask, width))]
    if other and alone is not None:
        for (picture,) in pictures.values():
            picture[_resized(alone.view(np.uint8), picture) > 0] = *other[1][::-1], 255
    pose = detection.pose if detection else Pose()
    if not review.log.analysis.covers(frame.time):
        return Side(pictures, boxes=detection.objects if detection else (), pose=pose)
    sightings = () if is_tinted else review.sightings(frame.time, back=TRAIL_SECONDS)
    return Side(pictures, sightings=sightings, pose=pose, absence=review.absence)


def snapshot(
    frame: Frame, detection: Detection | None, model: BackgroundModel | None, layers: list[Layer]
) -> bytes:
    """A PNG of these layers side by side, each at the frame's full size."""
    size, panes = picture_size(frame.picture), []
    if detection and detection.mask.shape != size[::-1]:
        detection = None
    for layer in layers:
        if layer is Layer.INPUT:
            panes.append(tinted(frame.bgr(), detection) if detection else frame.bgr())
        elif layer is Layer.MASK:
            panes.append(_mosaic([detection.mask] if detection else [], size))
        else:
            panes.append(_mosaic(_of_model(layer, model) if model else [], size))
    columns = len(panes) if len(panes) <= 3 else (len(panes) + 1) // 2
    return cv2.imencode(".png", _tiled(panes, columns, size))[1].tobytes()


def small_picture(frame: Frame, width: int) -> Image:
    return shrunk(frame.small_bgr(picture_size(frame.picture)[0] // width), width)


def shrunk(picture: Image, width: int) -> Image:
    if picture.shape[1] <= width:
        return picture
    size = width, max(round(width * picture.shape[0] / picture.shape[1]), 1)
    # Halve while possible, which OpenCV does quickly and without aliasing, then interpolate.
    small: np.ndarray = picture
    while small.shape[1] >= 2 * size[0] and small.shape[0] >= 2:
        half = small.shape[1] // 2, small.shape[0] // 2
        small = cv2.resize(small[: 2 * half[1], : 2 * half[0]], half, interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.resize(small, size, interpolation=cv2.INTER_LINEAR))


def as_bgra(picture: Image) -> Image:
    code = cv2.COLOR_GRAY2BGRA if picture.ndim == 2 else cv2.COLOR_BGR2BGRA
    return np.asarray(cv2.cvtColor(picture, code))


def _of_model(layer: Layer, model: BackgroundModel) -> list[Image]:
    if layer is Layer.BASIS:
        return model.basis_images()
    picture = model.background() if layer is Layer.BACKGROUND else model.residual()
    if picture is None:
        return []
    return [picture if layer is Layer.BACKGROUND else _heat(picture)]


def _tinted(picture: Image, mask: Image) -> Image:
    """Tinted, but not boxed: the pane draws boxes that stay crisp at any zoom."""
    small_mask = _resized(mask, picture)
    blend = np.c_[np.eye(3) * (1 - _TINT_OPACITY), np.array(TINT[::-1]) * _TINT_OPACITY]
    under = (small_mask == FOREGROUND).view(np.uint8)
    return np.asarray(cv2.copyTo(cv2.transform(picture, blend), under, picture.copy()))


def _resized(mask: Image, picture: Image) -> Image:
    return np.asarray(cv2.resize(mask, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST))


def _heat(grey: Image) -> Image:
    return np.asarray(cv2.applyColorMap(grey, cv2.COLORMAP_INFERNO))


def _mosaic(pictures: list[Image], size: Size) -> Image:
    """All of `pictures` in one BGR picture of `size`."""
    canvas = np.zeros((size[1], size[0], 3), np.uint8)
    if pictures:
        columns, rows = best_grid(len(pictures), size[0] / size[1], *size)
        across = max(columns, rows)
        tiles = _tiled(pictures, columns, (max(size[0] // across, 1), max(size[1] // across, 1)))
        canvas[: tiles.shape[0], : tiles.shape[1]] = tiles[: size[1], : size[0]]
    return canvas


def _tiled(pictures: list[Image], columns: int, size: Size) -> Image:
    width, height = size
    canvas = np.zeros((height * -(-len(pictures) // columns), width * columns, 3), np.uint8)
    for index, picture in enumerate(pictures):
        top, left = index // columns * height, index % columns * width
        tile = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
        canvas[top : top + height, left : left + width] = np.atleast_3d(tile)
    return canvas
