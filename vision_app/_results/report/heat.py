"""The heat map: where in the picture there was foreground, and how often."""

import cv2
import numpy as np

from vision_app._detection import FOREGROUND, Detection
from vision_app._pictures import Image
from vision_app._settings import Settings

_CELLS_ACROSS = 480
_WATCHED, _IGNORED = (140, 230, 80), (200, 200, 200)  # outlines, in BGR


class HeatMap:
    def __init__(self, width: int, height: int) -> None:
        self._stride = -(-max(width, height) // _CELLS_ACROSS)
        cells = -(-height // self._stride), -(-width // self._stride)
        self._counts = np.zeros(cells, np.uint32)
        self._frames = 0

    def add(self, detection: Detection) -> None:
        self._frames += 1
        if detection.objects:
            self._counts += detection.mask[:: self._stride, :: self._stride] == FOREGROUND

    @property
    def hottest(self) -> float:
        """The share of frames in which the busiest spot was foreground."""
        return float(self._counts.max()) / max(self._frames, 1)

    def over(self, background: Image, settings: Settings) -> Image:
        """The map on a dimmed BGR picture of any size, with the regions outlined."""
        size = background.shape[1::-1]
        # The square root keeps a single passer-by visible beside a spot that is always busy.
        heat = np.sqrt(self._counts / max(self._counts.max(), 1), dtype=np.float32)
        smooth = cv2.resize(cv2.GaussianBlur(heat, (0, 0), 1), size)
        colours = cv2.applyColorMap(
            cv2.convertScaleAbs(smooth, None, 195, 60), cv2.COLORMAP_INFERNO
        )
        opacity = np.minimum(smooth * 4, 0.8)[..., None]
        grey = cv2.cvtColor(background, cv2.COLOR_BGR2GRAY)[..., None] * np.float32(0.7)
        picture = (grey + (colours - grey) * opacity).astype(np.uint8)
        for regions, colour in ((settings.watch, _WATCHED), (settings.ignore, _IGNORED)):
            outlines = [(np.array(region.points) * size).astype(np.int32) for region in regions]
            cv2.polylines(picture, outlines, True, colour, 2, cv2.LINE_AA)
        return picture
