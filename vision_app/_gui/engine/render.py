"""Makes the pictures for the panes, at the size at which they will be shown."""

from collections.abc import Mapping

import cv2
import numpy as np

from vision_app._analysis.pipeline import Result
from vision_app._detection import FOREGROUND
from vision_app._gui.engine.messages import Layer, View
from vision_app._gui.engine.pacing import Throttle
from vision_app._gui.engine.tiling import best_grid
from vision_app._model import BackgroundModel
from vision_app._pictures import Image
from vision_app._results import TINT, tinted

Size = tuple[int, int]

# These change slowly and cost much, so while playing they are redrawn only now and then.
_SLOW_LAYERS = (Layer.BACKGROUND, Layer.BASIS)
_SLOW_INTERVAL = 0.25  # seconds, at least
_TINT_OPACITY = 0.4


class Renderer:
    def __init__(self) -> None:
        self._pictures: dict[Layer, list[Image]] = {}
        self._throttles = {layer: Throttle(_SLOW_INTERVAL) for layer in _SLOW_LAYERS}

    def forget(self) -> None:
        """Have the next view drawn afresh."""
        self._pictures = {}

    def view(self, result: Result, model: BackgroundModel, widths: Mapping[Layer, int]) -> View:
        earlier, self._pictures = self._pictures, {}
        for layer, width in widths.items():
            throttle = self._throttles.get(layer) or Throttle()
            if earlier.get(layer) and not throttle.ready():
                self._pictures[layer] = earlier[layer]
                continue
            with throttle.spending():
                self._pictures[layer] = [*map(_bgra, _draw(layer, result, model, width))]
        return View(self._pictures, result.detection.objects, TINT)


def snapshot(result: Result, model: BackgroundModel, layers: list[Layer]) -> bytes:
    """A PNG of these layers side by side, each at the frame's full size."""
    height, width = result.detection.mask.shape
    panes = []
    for layer in layers:
        if layer is Layer.INPUT:
            panes.append(tinted(result.frame.bgr(), result.detection))
        else:
            panes.append(_mosaic(_draw(layer, result, model, width), (width, height)))
    columns = len(panes) if len(panes) <= 3 else (len(panes) + 1) // 2
    return cv2.imencode(".png", _tiled(panes, columns, (width, height)))[1].tobytes()


def _draw(layer: Layer, result: Result, model: BackgroundModel, width: int) -> list[Image]:
    mask = result.detection.mask
    width = min(max(width, 1), mask.shape[1])
    size = width, max(round(width * mask.shape[0] / mask.shape[1]), 1)
    match layer:
        case Layer.INPUT:
            picture = _shrunk(result.frame.bgr(), size)
            return [_washed(picture, mask) if result.detection.objects else picture]
        case Layer.MASK:
            pictures = [mask]
        case Layer.BACKGROUND:
            pictures = _if_any(model.background())
        case Layer.RESIDUAL:
            pictures = [_heat(each) for each in _if_any(model.residual())]
        case Layer.BASIS:
            pictures = model.basis_images()
    return [_shrunk(picture, size) for picture in pictures]


def _washed(picture: Image, mask: Image) -> Image:
    """Tinted, but not boxed: the pane draws boxes that stay crisp at any zoom."""
    small_mask = cv2.resize(mask, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    blend = np.c_[np.eye(3) * (1 - _TINT_OPACITY), np.array(TINT[::-1]) * _TINT_OPACITY]
    under = (small_mask == FOREGROUND).view(np.uint8)
    return np.asarray(cv2.copyTo(cv2.transform(picture, blend), under, picture.copy()))


def _if_any(picture: Image | None) -> list[Image]:
    return [] if picture is None else [picture]


def _heat(grey: Image) -> Image:
    return np.asarray(cv2.applyColorMap(grey, cv2.COLORMAP_INFERNO))


def _shrunk(picture: Image, size: Size) -> Image:
    if picture.shape[1] <= size[0]:
        return picture
    # Averaging by areas is quick only for halving, and interpolation is smooth only short of it.
    small: np.ndarray = picture
    while small.shape[1] >= 2 * size[0] and small.shape[0] >= 2:
        half = small.shape[1] // 2, small.shape[0] // 2
        small = cv2.resize(small[: 2 * half[1], : 2 * half[0]], half, interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.resize(small, size, interpolation=cv2.INTER_LINEAR))


def _bgra(picture: Image) -> Image:
    code = cv2.COLOR_GRAY2BGRA if picture.ndim == 2 else cv2.COLOR_BGR2BGRA
    return np.asarray(cv2.cvtColor(picture, code))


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
