"""Foreground that is only ground which the warp does not fit: fringes, and floods by parallax."""

import cv2
import numpy as np

from vision_app._model.arrays import Cells, Fit, widened
from vision_app._model.foreground.segmentation import Foreground
from vision_app._model.runs import find_runs, number_blobs
from vision_app._model.scene import Scene

_OVERSHOOT = 0.2  # of an edge's height, by which a fringe may pass it
_LEAST_NEW = 0.3  # of an object's cells, that are no fringe
_TRAVELLING = 0.1  # cells in a frame
# Shares of the view. Objects do not take so much of it while the camera travels: in all, and if
# one of them reaches right across, or the camera may be travelling unseen.
_FLOOD, _BAND = 0.45, 0.15
_MOST_PATIENCE = 1.5  # seconds
_STOPPED, _STRANDED = 0.35, 0.05  # seconds; share of the view
_ACROSS = 0.95  # of the view's side
_SETTLED = 0.5  # seconds


def without_fringes(scene: Scene, fit: Fit, foreground: Foreground) -> Foreground:
    """Drop the blobs that show only levels which the background has close by.

    Resampling and the blur of motion leave such fringes along thin lines and sharp edges.
    """
    if not len(foreground.runs):
        return foreground
    reach, places = blur_reach(scene), np.flatnonzero(foreground.objects.view(bool))
    is_new = np.zeros(len(places), bool)
    for seen, known, variance in zip(fit.frame, fit.background, scene.noise.variance, strict=True):
        low, high = (extreme(known, reach).take(places) for extreme in (cv2.erode, cv2.dilate))
        margin = _OVERSHOOT * (high - low) + np.sqrt(variance.take(places))
        is_new |= np.abs(seen.take(places) - (low + high) / 2) > (high - low) / 2 + margin
    count, blobs = cv2.connectedComponents(foreground.objects)
    is_kept = np.bincount(blobs.take(places), is_new - _LEAST_NEW, count) > 0
    if is_kept[1:].all():
        return foreground
    objects = is_kept.view(np.uint8)[blobs.astype(np.intp)]
    runs, covered = find_runs(foreground.rois, objects), widened(objects)
    number_blobs(runs)
    hidden = covered | (foreground.hidden > widened(foreground.objects - objects, 2))
    return foreground._replace(runs=runs, objects=objects, covered=covered, hidden=hidden)


def blur_reach(scene: Scene) -> Cells:
    """The cells around one that may be blurred into it. A shutter is open for half a frame."""
    side = 3 + 2 * int(min(scene.camera.pace, max(scene.grid.shape)) / 4)
    return np.ones((side, side), np.uint8)


def is_flooded(scene: Scene, foreground: Foreground, elapsed: float) -> bool:
    """Whether the objects are so large for so long that they must be ground that no warp fits.

    Parallax sets in with the motion, whereas a lorry comes later and passes.
    """
    camera = scene.camera
    if camera.is_fixed and not camera.blind_for:
        return False
    objects, still_for = foreground.objects, scene.persistence.still_for
    if camera.still_for > _STOPPED and not camera.has_rested:
        # What stopped with the camera, on ground that is new, is ground too.
        is_new = scene.persistence.confidence < scene.parameters.proven_seconds / 2
        if _share(objects & is_new & (still_for > 0)) > _STRANDED:
            return True
    # Parallax slides over the ground, and someone who stands there does not.
    share = _share(objects if camera.blind_for else objects & (still_for < _SETTLED))
    is_large = share > _BAND and (camera.blind_for or share > _FLOOD or _has_band(foreground))
    if not is_large:
        camera.patience = min(camera.patience + elapsed / 3, _MOST_PATIENCE)
    elif camera.blind_for or (camera.progress > _TRAVELLING and not camera.is_shaking):
        camera.patience = max(camera.patience - elapsed, 0.0)
        return bool(camera.blind_for or not camera.patience)
    return False


def _share(cells: np.ndarray) -> float:
    return cv2.countNonZero(cells) / cells.size


def _has_band(foreground: Foreground) -> bool:
    sides = cv2.connectedComponentsWithStats(foreground.covered)[2][1:, 2:4]
    return bool((sides > _ACROSS * np.array(foreground.covered.shape[::-1])).any())
