"""The heat map: where in the picture there was foreground, and how often."""

import cv2
import numpy as np

from vision_app._detection import FOREGROUND, Detection, Pose
from vision_app._pictures import Image
from vision_app._settings import Settings

_CELLS_ACROSS = 480
_WATCHED, _IGNORED = (140, 230, 80), (200, 200, 200)  # outlines, in BGR


class HeatMap:
    """It has the view of the first frame that is added, wherever the camera turns later."""

    def __init__(self, width: int, height: int) -> None:
        self._stride = -(-max(width, height) // _CELLS_ACROSS)
        cells = -(-height // self._stride), -(-width // self._stride)
        self._counts = np.zeros(cells, np.uint32)
        self._frames = 0
        self.view = Pose()

    def add(self, detection: Detection) -> None:
        self.view = self.view if self._frames else detection.pose
        self._frames += 1
        if detection.objects:
            cells = detection.mask[:: self._stride, :: self._stride]
            self._counts += self._in_view(cells, detection.pose) == FOREGROUND

    def _in_view(self, cells: Image, pose: Pose) -> np.ndarray:
        if pose.homography == self.view.homography:
            return cells
        size = cells.shape[::-1]
        scale = np.diag([*size, 1])
        warp = scale @ self.view.matrix @ np.linalg.inv(scale @ pose.matrix)
        if (warp @ (size[0] / 2, size[1] / 2, 1))[2] <= 0:  # the camera has turned its back
            return np.zeros_like(cells)
        return cv2.warpPerspective(np.ascontiguousarray(cells), warp, size, flags=cv2.INTER_NEAREST)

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
            outlines = [self.view.to_frame(region.points) * size for region in regions]
            cv2.polylines(
                picture, [each.astype(np.int32) for each in outlines], True, colour, 2, cv2.LINE_AA
            )
        return picture
