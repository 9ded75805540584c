"""A wide generated world, and a camera that pans and zooms over it."""

import cv2
import numpy as np

from tests.model.scenes import waves
from vision_app import Line, Settings
from vision_app._analysis.analyser import Analyser
from vision_app._model import BackgroundModel

SIZE, RATE = (240, 180), 25
MIDDLE = Line(points=((0.5, 0), (0.5, 1)))


def world(seed=0, shape=(300, 1400)):
    rng = np.random.default_rng(seed)
    luma = 130 + 20 * waves(rng, shape, 40) + 12 * waves(rng, shape, 6)
    luma += 20 * np.sign(waves(rng, shape, 25))
    return cv2.GaussianBlur(
        luma[..., None] + np.dstack([6 * waves(rng, shape, 30) for _ in range(3)]), (0, 0), 0.7
    )


WORLD = world()
_NOISE = 2 * np.random.default_rng(0).standard_normal((SIZE[1], SIZE[0], 3), np.float32)


def with_figure(x, ground=WORLD):
    ground = ground.copy()
    ground[130:180, round(x) : round(x) + 20] = (30, 30, 190)
    return ground


def path(*stops):
    """Each frame's value, from pairs of a time and a value."""
    times, values = zip(*stops, strict=True)
    return np.interp(np.arange(round(times[-1] * RATE)) / RATE, times, values)


def film(lefts, ground=lambda time: WORLD, zooms=1.0, shutter=0.5):
    """Frames whose left side is at these places of the world, before the zoom."""
    rng, (width, height) = np.random.default_rng(1), SIZE
    speeds = np.abs(np.diff(lefts, prepend=lefts[0]))
    for index, (left, zoom, speed) in enumerate(np.broadcast(lefts, zooms, speeds)):
        x, y = left + width / 2 * (1 - 1 / zoom), 60 + height / 2 * (1 - 1 / zoom)
        warp = np.array([[1 / zoom, 0, x], [0, 1 / zoom, y]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        scene, streak = ground(index / RATE), 1 + 2 * int(shutter * speed / 2)
        scene = cv2.blur(scene, (streak, 1)) if streak > 1 else scene
        frame = cv2.warpAffine(scene, warp, SIZE, flags=flags)
        yield (frame + _NOISE[rng.permutation(height)]).clip(0, 255).astype(np.uint8)


class Run:
    """What the model and the analysis make of some frames."""

    def __init__(self, frames, **settings):
        settings = Settings(**{"line": [MIDDLE], "detail": 120} | settings)
        self.model, analyser = BackgroundModel(settings), Analyser(settings, *SIZE)
        self.detections = [self.model.track(frame, k / RATE) for k, frame in enumerate(frames)]
        self._findings = [analyser.add(k, k / RATE, each) for k, each in enumerate(self.detections)]
        self._findings.append(analyser.finish())
        self.foreground = np.array([each.foreground for each in self.detections])

    def all(self, kind):
        return [record for each in self._findings for record in getattr(each, kind)]

    @property
    def movements(self):
        return [(each.time, each.end) for each in self.all("changes") if each.kind == "moved"]

    def left_at(self, time):
        """How far the middle of the view has moved to the right, in the first frame's pixels."""
        pose = self.detections[round(time * RATE)].pose
        return pose.to_first(np.divide(SIZE, 2), SIZE)[0] - SIZE[0] / 2
