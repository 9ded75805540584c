"""Generated scenes with known truth."""

import cv2
import numpy as np

from vision_app import BackgroundSubtractor

RED, WHITE, DARK = (40, 40, 200), (235, 235, 235), (25, 25, 25)


def waves(rng, shape, length):
    """Smooth noise with a standard deviation of 1, whose bumps are about `length` pixels."""
    coarse = rng.normal(size=(int(shape[0] / length) + 2, int(shape[1] / length) + 2))
    field = cv2.resize(coarse.astype(np.float32), shape[1::-1], interpolation=cv2.INTER_CUBIC)
    return field / field.std()


class Stage:
    """A textured background, filmed with sensor noise, and a subtractor that watches it."""

    def __init__(self, size=(320, 240), seed=0, noise=2.0, **settings):
        self.rng = np.random.default_rng(seed)
        self.shape = size[1], size[0]
        self.background = self.new_background()
        self.subtractor = BackgroundSubtractor(**settings)
        self._noise = noise * self.rng.standard_normal((size[1] + 32, size[0] + 32, 3), np.float32)

    def new_background(self):
        luma = 120 + 20 * waves(self.rng, self.shape, 40) + 10 * waves(self.rng, self.shape, 5)
        tints = [6 * waves(self.rng, self.shape, 30) for _ in range(3)]
        return luma[..., None] + np.dstack(tints)

    def film(self, picture):
        y, x = self.rng.integers(32, size=2)
        noise = self._noise[y : y + self.shape[0], x : x + self.shape[1]]
        return (picture + noise).clip(0, 255).astype(np.uint8)

    def show(self, picture, **options):
        return self.subtractor.apply(self.film(picture), **options)

    def hold(self, picture, frames):
        """Show one picture for some frames, and return the last mask."""
        for _ in range(frames):
            mask = self.show(picture)
        return mask

    def settle(self):
        self.hold(self.background, 60)
        return self

    def with_box(self, x, y, width=30, height=50, colour=RED, on=None):
        """The picture and its true mask."""
        picture = (self.background if on is None else on).copy()
        truth = np.zeros(self.shape, bool)
        truth[y : y + height, x : x + width] = True
        picture[truth] = colour
        return picture, truth

    def finds_a_walker(self, on=None, colour=RED):
        pictures = [self.with_box(100 + 4 * step, 80, colour=colour, on=on) for step in range(5)]
        return min(overlap(self.show(picture), truth) for picture, truth in pictures) > 0.9


def overlap(mask, truth):
    """Intersection over union of the foreground."""
    found = mask == 255
    return (found & truth).sum() / (found | truth).sum()


def share(mask):
    return (mask == 255).mean()
