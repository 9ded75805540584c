"""Whatever the camera does, the model stays sound, and can be saved and opened."""

import cv2
import numpy as np
import pytest

from tests.model.camera.filming import WORLD
from vision_app import Line, Region, Settings
from vision_app._analysis.analyser import Analyser
from vision_app._analysis.cutting import RegionCutter
from vision_app._model import BackgroundModel


def wild_frames(rng, size):
    """Stretches of rest, panning, turning, zooming, darkness and noise."""
    place = np.array([300.0, 150, 0, 0])  # x, y, degrees, and the logarithm of the zoom
    for _ in range(6):
        velocity = rng.normal(size=4) * (4, 2, 1, 0.02) * rng.choice([0, 0.1, 1, 8], 4)
        gain, noise = rng.choice([1, 1, 1, 0.5, 0]), rng.choice([0, 2, 2, 40])
        for _ in range(rng.integers(3, 25)):
            place += velocity
            zoom = float(np.exp(place[3].clip(-1, 2)))
            warp = cv2.getRotationMatrix2D(tuple(place[:2]), place[2], zoom)
            warp[:, 2] += np.divide(size, 2) - place[:2]
            frame = cv2.warpAffine(WORLD, warp, size, borderMode=cv2.BORDER_REFLECT)
            yield (gain * frame + noise * rng.normal(size=frame.shape)).clip(0, 255).astype("u1")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_wild_camera_leaves_a_sound_model(seed):
    rng = np.random.default_rng(seed)
    size = [(96, 72), (120, 64), (40, 90), (16, 12)][seed % 4]
    settings = Settings(
        rank=int(rng.choice([1, 3, 8, 20])),
        line=[Line(points=((0.5, 0), (0.5, 1)))],
        ignore=[Region(points=((0, 0), (0.4, 0), (0, 0.4)))],
    )
    model, analyser = BackgroundModel(settings), Analyser(settings, *size)
    cutter = RegionCutter(settings, *size)
    for index, frame in enumerate(wild_frames(rng, size)):
        model.frozen = rng.random() < 0.05
        found = cutter.apply(model.track(frame, index / 8))
        assert np.isfinite([*found.pose.homography, found.distance]).all()
        assert sum(box.area for box in found.objects) == np.count_nonzero(found.mask == 255)
        analyser.add(index, index / 8, found)
        if index % 15 == 14:
            model = BackgroundModel.loads(model.dumps())
