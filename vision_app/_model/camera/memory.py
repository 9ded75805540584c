"""Views that the camera has left, kept so that their background is known when it returns."""

from typing import NamedTuple

import numpy as np

from vision_app._model.arrays import Floats
from vision_app._model.background.basis import resample
from vision_app._model.background.start import pack, unpack
from vision_app._model.camera import motion, warps
from vision_app._model.camera.warps import Shape, Warp
from vision_app._pictures import Image

MOST_VIEWS = 16
VIEW_PLANES = 9  # bytes for each cell of a view
_STEPS = np.float32(8)  # of a byte, in a level of noise or a second
_SAME_VIEW = 0.8  # the share of each that two views must have in common
_CANDIDATES = 2  # that are tried, of the views that look most like a frame


class Ground(NamedTuple):
    """What is known of each cell's background."""

    picture: Floats
    noise: Floats  # its mean square
    motion: Floats
    confidence: Floats
    covered_for: Floats  # or what has parked in a patrol's view would be an object for ever

    def packed(self) -> Image:
        rest = np.stack([*np.sqrt(self.noise), self.motion, self.confidence, self.covered_for**0.5])
        return np.concatenate([pack(self.picture), (_STEPS * rest + 0.5).clip(0, 255).astype("u1")])

    @classmethod
    def unpacked(cls, planes: Image) -> "Ground":
        rest = planes[3:] / _STEPS
        return cls(unpack(planes[:3]), np.square(rest[:3]), rest[3], rest[4], np.square(rest[5]))


class View(NamedTuple):
    planes: Image  # its packed ground
    anchor: Warp  # from the first frame to this view
    # Views between which the camera was followed lie on one map. Between two maps, anchors are
    # guesses.
    map: int
    has_rested: bool  # the camera stood still here, so the view is sharp and likely to come again

    @property
    def luma(self) -> Floats:
        return self.planes[0].astype(np.float32)

    def overlap(self, anchor: Warp) -> float:
        """The share that it has in common with another view of its map."""
        warp, shape = anchor @ warps.inverse(self.anchor), self.planes.shape[1:]
        return min(warps.overlap(warp, shape), warps.overlap(warps.inverse(warp), shape))

    def on_grid(self, shape: Shape) -> "View":
        anchor = warps.on_grid(self.anchor, self.planes.shape[1:], shape)
        return self._replace(planes=resample(self.planes, (shape[0], shape[1])), anchor=anchor)


def remember(views: list[View], new: View) -> None:
    """Add a view, in place of an older one of that ground, or else of the least useful one.

    The first view stays first and is never given up: lines and regions were drawn on it.
    """
    for index, old in enumerate(views):
        if old.map == new.map and old.overlap(new.anchor) > _SAME_VIEW:
            if old.has_rested and not new.has_rested:
                return
            if not index:
                views[0] = new
                return
            del views[index]
            break
    if len(views) == MOST_VIEWS:
        del views[min(range(1, MOST_VIEWS), key=lambda index: views[index].has_rested)]
    views.append(new)


def recognise(views: list[View], luma: Floats) -> tuple[View, Warp] | None:
    """The view that shows the same ground as a picture, and the warp from that view to it."""
    guesses = [(*motion.find_shift(view.luma, luma), view) for view in views]
    nothing = np.zeros(luma.shape, np.uint8)
    for _, guess, view in sorted(guesses, key=lambda each: -each[0])[:_CANDIDATES]:
        found = motion.find_motion(view.luma, luma, guess, nothing)
        if found and found.support > motion.SURE:
            return view, warps.IDENTITY if found.is_still else found.warp
    return None
