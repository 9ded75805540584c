"""Notices that the scene has changed, says how, and whether the model must start again."""

from dataclasses import dataclass, field
from math import dist, hypot, log

import cv2
import numpy as np

from vision_app._detection import SceneChange
from vision_app._model.arrays import Cells, Floats, Small
from vision_app._model.background.noise import sparse
from vision_app._model.background.survey import Survey
from vision_app._model.frames.pixels import GLARE
from vision_app._model.frames.shifting import STEADY, Shift
from vision_app._model.parameters import Parameters

# These define what users are told is a change. They are not fitted.
PATIENCE = 0.75  # seconds that a change must last, in case it passes
_LONGEST_FRAME = 0.25  # seconds that one frame counts for: alone, it proves nothing
_INSTANT = 1e-6  # seconds; a clock that has just begun
_SAME_HAPPENING = 2.0  # seconds; light that changes again sooner is not told again
_SETTLING = 0.5  # seconds; light that changes this soon after a start was never steady
_BRIGHTER, _UNEVEN = 0.3, 0.05  # log of the exposure; share of the picture's norm beyond that
_OBJECT_MARGIN = 4  # more of both, for the share of the picture's light that objects explain
_SUDDEN, _FLOOD = 0.4, 0.97  # shares of the view that are lost in one frame, or in all
_LEAST_BUMP = 1.5  # cells
_AT_REST = 0.1  # share of a shift, by which it may change
_SWAY_PATIENCE = 2.0  # more seconds for a shift that came gradually: no sway rests that long
_BLANK, _BLURRED = 0.15, 0.6  # shares of the coarse and of the fine texture that are left
_ALIKE, _FOUND = 0.5, 0.2  # correlation of coarse texture; peak of the phase correlation


@dataclass
class ViewWatch:
    """Whether the camera still shows the view that was learned."""

    lost_share: float = 0.0  # in the last frame
    lost_for: float = 0.0  # seconds
    place: Small = field(default_factory=lambda: np.zeros(2))  # the shift when it came to rest
    rested_for: float = 0.0  # seconds; a gradual shift begins below 0
    refocused_for: float = 0.0  # seconds

    @property
    def upset_for(self) -> float:
        return max(self.lost_for, self.rested_for, self.refocused_for)

    def watch(
        self, survey: Survey, shift: Shift, is_obscured: bool, elapsed: float,
        parameters: Parameters,
    ) -> None:  # fmt: skip
        lost_share, elapsed = survey.lost_share, min(elapsed, _LONGEST_FRAME)
        # Objects come into a picture bit by bit, and another view comes all at once.
        is_sudden = self.lost_for > 0 or lost_share - self.lost_share > _SUDDEN
        is_lost = lost_share > (parameters.lost_share if is_sudden else _FLOOD)
        self.lost_share = lost_share
        self.lost_for = _later(self.lost_for, elapsed) if is_lost else 0.0
        # Shifting a frame back blurs it too, and noise sharpens it.
        refocused = survey.sharper_share if is_obscured else survey.softer_share
        is_refocused = refocused > parameters.lost_share and shift == STEADY
        self.refocused_for = _later(self.refocused_for, elapsed) if is_refocused else 0.0
        # A shift that is taken out upsets nothing, but leaves a strip of the picture unwatched.
        length, change = hypot(*shift), dist(shift, self.place.tolist())
        if length >= _LEAST_BUMP and change < _AT_REST * length:
            self.rested_for += elapsed
        elif change:
            self.place = np.array(shift)
            self.rested_for = 0.0 if change > length / 2 else -_SWAY_PATIENCE


@dataclass
class ChangeLog:
    """Turns the signs of a change into one `SceneChange` for each happening."""

    reference: Floats  # the background's luma before the change, or a moment ago
    reference_age: float = 0.0  # seconds
    pending_for: float = 0.0  # seconds since the change began, or 0
    distance: float = 0.0  # moved since then
    calm_for: float = _SAME_HAPPENING - _SETTLING  # seconds since the light last changed
    is_obscured: bool = False  # the last change covered or blurred the view

    @property
    def is_relighting(self) -> bool:
        return self.distance > 0 or self.calm_for < PATIENCE

    def watch(
        self, luma: Floats, background: Floats, covered: Cells, distance: float, allowance: float,
        elapsed: float,
    ) -> SceneChange | None:  # fmt: skip
        """Follow the changes that the subspace explains. `distance` is what it moved for light."""
        differs = distance > 0 or _differ(self.reference, background, allowance)
        self.reference_age += elapsed
        self.calm_for += elapsed
        self.distance += distance
        if differs or self.pending_for:
            self.pending_for = _later(self.pending_for, elapsed)
        if self.reference_age < PATIENCE or 0 < self.pending_for < PATIENCE:
            return None
        change = None
        if self.pending_for and (differs or self.distance):
            kind = self.kind_of(np.where(covered, background, luma))
            is_news = self.is_obscured or self.calm_for > _SAME_HAPPENING + self.pending_for
            if is_news or kind != "light":
                change = self.tell(kind, self.distance, self.pending_for - _INSTANT)
            self.calm_for = 0.0
        self.reference, self.reference_age = background, 0.0
        self.pending_for = self.distance = 0.0
        return change

    def excuse(self, absorbed: Floats) -> None:
        """An object or a ghost that joins the background is no change of the scene."""
        self.reference = self.reference + absorbed

    def tell(self, kind: str, distance: float, ago: float) -> SceneChange | None:
        was_obscured, self.is_obscured = self.is_obscured, kind in ("covered", "blurred")
        if was_obscured and self.is_obscured:
            return None
        return SceneChange("restored" if was_obscured else kind, distance, ago)

    def kind_of(self, luma: Floats, *, is_refocused: bool = False) -> str:
        """How a frame's luma differs from the reference."""
        (old_fine, old), (fine, new) = _textures(self.reference), _textures(luma)
        old_coarse, coarse = _norm(old), _norm(new)
        if np.vdot(old, new) > _ALIKE * old_coarse * coarse:
            has_faded = is_refocused and not self.is_obscured
            is_blurred = has_faded or fine / coarse < _BLURRED * old_fine / old_coarse
            return "blurred" if is_blurred else "light"
        if coarse < _BLANK * old_coarse:
            return "covered"
        return "moved" if _is_found_again(self.reference, luma) else "cut"


def _later(seconds: float, elapsed: float) -> float:
    return seconds + elapsed if seconds else _INSTANT


def _differ(before: Floats, now: Floats, allowance: float) -> bool:
    margin = 1 + _OBJECT_MARGIN * allowance
    old, new = sparse(before).ravel() + GLARE, sparse(now).ravel() + GLARE
    old_square, square, both = float(old @ old) + 1, float(new @ new) + 1, float(old @ new)
    is_uneven = 1 - both**2 / (old_square * square) > (margin * _UNEVEN) ** 2
    return is_uneven or abs(log(square / old_square)) > 2 * margin * _BRIGHTER


def _textures(luma: Floats) -> tuple[float, np.ndarray]:
    """The norm of the fine texture, and the coarse texture itself."""
    size = 160, max(round(160 * luma.shape[0] / luma.shape[1]), 8)
    picture = cv2.resize(luma, size, interpolation=cv2.INTER_AREA)
    fine, middle, wide = (cv2.GaussianBlur(picture, (0, 0), sigma) for sigma in (0.5, 1.5, 4))
    return _norm(fine - middle), middle - wide


def _norm(texture: np.ndarray) -> float:
    return float(np.linalg.norm(texture)) + 1e-3


def _is_found_again(known: Floats, seen: Floats) -> bool:
    # An even size that the transform takes as it is: padding would add edges that never move.
    size = [2 * cv2.getOptimalDFTSize(side // 2) for side in seen.shape[::-1]]
    window = cv2.createHanningWindow(size, cv2.CV_32F)
    first, second = (cv2.resize(plane, size) for plane in (known, seen))
    return cv2.phaseCorrelate(first, second, window)[1] > _FOUND
