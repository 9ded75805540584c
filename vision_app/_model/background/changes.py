"""Notices that the scene has changed, says how, and whether the model must start again.

Each frame shows at most one sign of a change, and one clock times it. A sign that lasts has its
consequence: a new direction for the light, a report, or a new start.
"""

from dataclasses import dataclass
from enum import IntEnum
from math import exp

import cv2
import numpy as np

from vision_app._compiled.jit import lean_kernel
from vision_app._detection import Box, SceneChange
from vision_app._model.arrays import Cells, Floats
from vision_app._model.background.survey import Survey
from vision_app._model.frames.pixels import GLARE
from vision_app._model.parameters import Parameters

PATIENCE = 0.75  # seconds that a change must last, in case it passes
JUMP = 0.02  # radians: a move from which on is reported. A step is about a hundredth of that
_SAME_JUMP = 1.0  # seconds, within which further jumps of one kind share a report
_SAME_LIGHT = 2.0  # seconds; known light that changes again sooner is not reported again
_LONGEST_FRAME = 0.25  # seconds that one frame counts for: alone, it proves nothing
_SUDDEN, _FLOOD = 0.4, 0.97  # shares of the view that are lost in one frame, or in all
_LOOMING = 0.4  # share of the view; an object this large may fill it with the next frame
_SWITCH_SHARE = 0.5  # of the picture
_LARGE_COVER, _COVER_MEMORY = 0.06, 2.0  # share of the picture; seconds
_BRIGHTER, _WIDE = 1.3, 0.15  # a factor, and the share of the picture that must have changed by it
_SAMPLED_ROWS = 24
_BLANK, _BLURRED = 0.15, 0.6  # shares of the coarse and of the fine texture that are left
_ALIKE = 0.5  # correlation of coarse texture
_USEFUL, _LOSSES, _LOSS_MEMORY = 0.1, 2.0, 60.0  # see `needs_rank`; the last is in seconds

JUMPS = ("light", "pattern", "absorbed")


class Sign(IntEnum):
    """Of several, the highest counts."""

    NONE = 0
    KNOWN_LIGHT = 1  # the fit has changed widely, within the subspace
    NEW_LIGHT = 2  # the frame differs from the fit over a wide area, but keeps its texture
    FILLED = 3  # an object has come so close that it hides the view
    REFOCUSED = 4
    OTHER_VIEW = 5


@dataclass
class ChangeMonitor:
    reference: Floats  # the background's luma before the change, or a moment ago
    reference_age: float = 0.0  # seconds
    sign: int = Sign.NONE
    lasted: float = 0.0  # seconds since the sign first showed
    lost_share: float = 0.0  # of the view, in the last frame
    cover: float = 0.0  # the largest share of the picture that objects have had of late
    calm_for: float = _SAME_LIGHT  # seconds since the light last changed
    last_jump: int = 0  # the kind of the last one that was reported, in `JUMPS`
    last_jump_age: float = _SAME_JUMP  # seconds
    clear_texture: float = 0.0  # while the lens is covered or blurred, the texture before; else 0
    losses: float = 0.0  # of useful directions, each counting less as it ages

    @property
    def is_view_in_doubt(self) -> bool:
        """The frames may be those of another view, so nothing is learned from them."""
        return self.sign >= Sign.FILLED

    @property
    def hides_objects(self) -> bool:
        """The frame would be one great false object."""
        return self.sign >= Sign.REFOCUSED

    @property
    def is_relighting(self) -> bool:
        return self.calm_for < PATIENCE

    @property
    def needs_rank(self) -> bool:
        """Directions that were in use have had to give way, several times of late."""
        return bool(self.losses > _LOSSES)

    @property
    def allowance(self) -> float:
        """The share of the picture whose light is put down to objects.

        Each brings its own shade. A large one also dims the room and sways the camera's exposure.
        """
        return self.cover * (1 + self.cover / _LARGE_COVER)

    def watch(
        self, survey: Survey, background: Floats, covered: Cells, elapsed: float,
        parameters: Parameters,
    ) -> None:  # fmt: skip
        """Take the next frame's sign. `background` is its fit's luma."""
        sign = self._sign_of(survey, background, covered, parameters)
        seconds = elapsed if sign == Sign.KNOWN_LIGHT else min(elapsed, _LONGEST_FRAME)
        self.lasted = self.lasted + seconds if sign and sign == self.sign else 0.0
        self.sign, self.lost_share = sign, survey.lost_share
        self.reference_age += elapsed
        self.calm_for += elapsed
        self.last_jump_age += elapsed
        self.cover = 1.0 if sign == Sign.FILLED else self.cover * exp(-elapsed / _COVER_MEMORY)
        self.losses *= exp(-elapsed / _LOSS_MEMORY)

    def calls_for_start(self, absorb_after: float) -> bool:
        patience = absorb_after / 2 if self.sign == Sign.FILLED else PATIENCE
        return self.is_view_in_doubt and self.lasted > patience

    def is_switch(self, survey: Survey, parameters: Parameters) -> bool:
        """Whether most of the picture is relit, as by a lamp or a camera's change to infrared."""
        if survey.relit_share <= _SWITCH_SHARE + self.cover or self.sign == Sign.FILLED:
            return False
        return survey.proven_share > max(parameters.light_share, survey.replaced.mean())

    def is_light_due(
        self, survey: Survey, cover: float, elapsed: float, parameters: Parameters
    ) -> bool:
        """Whether new light has lasted. The wider it is, the sooner. It need not keep still."""
        self.cover = max(cover, self.cover)
        share, seconds = survey.relit_share - self.allowance, min(elapsed, _LONGEST_FRAME)
        is_wide = self.sign == Sign.NEW_LIGHT and share > parameters.light_share
        return is_wide and share * (self.lasted + seconds) > parameters.light_patience

    def note_loss(self, use: float) -> None:
        """A direction gave way that had so much use, beside the one that took its place."""
        self.losses += use > _USEFUL

    def jump(self, kind: str, distance: float, box: Box | None) -> SceneChange | None:
        """The report of a move other than the frame's small step, unless it is too small."""
        if kind == "light":
            self.calm_for = self.lasted = 0.0
        is_told = JUMPS[self.last_jump] == kind and self.last_jump_age < _SAME_JUMP
        if is_told or (distance < JUMP and kind != "pattern"):
            return None
        self.last_jump, self.last_jump_age = JUMPS.index(kind), 0.0
        return SceneChange(kind, distance, 0.0, box)

    def known_change(self, luma: Floats, background: Floats, covered: Cells) -> SceneChange | None:
        """The report of a change that the subspace explains without a move, once it has lasted."""
        change, is_known = None, self.sign == Sign.KNOWN_LIGHT
        if is_known and self.lasted < PATIENCE and self.calm_for:
            return None
        if is_known and self.calm_for:
            seen = np.where(covered, background, luma)
            is_news = self.calm_for > _SAME_LIGHT + self.lasted
            change = self.view_change(seen)
            if change and change.kind in ("light", "cut"):  # the subspace holds no other view
                change = change._replace(kind="light") if is_news else None
            self.calm_for = self.lasted = 0.0
        if self.reference_age >= PATIENCE:
            self.reference, self.reference_age = background, 0.0
        return change

    def view_change(self, luma: Floats) -> SceneChange | None:
        """The report of how a frame's luma differs from the reference."""
        (old_fine, old), (fine, new) = _textures(self.reference), _textures(luma)
        old_coarse, coarse = _norm(old), _norm(new)
        if self.clear_texture:  # only a view that is as sharp as it was has been restored
            if fine < _BLURRED * self.clear_texture:
                return None
            kind = "restored"
        elif np.vdot(old, new) > _ALIKE * old_coarse * coarse:
            has_faded = fine / coarse < _BLURRED * old_fine / old_coarse
            kind = "blurred" if has_faded or self.sign == Sign.REFOCUSED else "light"
        else:
            kind = "covered" if coarse < _BLANK * old_coarse else "cut"
        self.clear_texture = old_fine if kind in ("covered", "blurred") else 0.0
        return SceneChange(kind, 0.0, self.lasted)

    def _sign_of(
        self, survey: Survey, background: Floats, covered: Cells, parameters: Parameters
    ) -> Sign:
        # Objects come into a picture bit by bit, and another view comes all at once.
        is_sudden = self.sign >= Sign.FILLED or survey.lost_share - self.lost_share > _SUDDEN
        # A plain scene can lose its little texture by degrees, to an object or to the exposure.
        is_clear = is_sudden or survey.replaced.mean() > parameters.lost_share
        if survey.lost_share > (parameters.lost_share if is_clear else _FLOOD):
            return Sign.FILLED if covered.mean() > _LOOMING else Sign.OTHER_VIEW
        if self.sign == Sign.FILLED and covered.mean() > _LOOMING:
            return Sign.FILLED
        refocused = survey.sharper_share if self.clear_texture else 0.0
        if max(refocused, survey.softer_share) > parameters.lost_share:
            return Sign.FILLED if covered.mean() > parameters.lost_share else Sign.REFOCUSED
        if survey.relit_share - self.allowance > parameters.light_share:
            return Sign.NEW_LIGHT
        is_wide = _relit_share(self.reference, background) > _WIDE + self.allowance
        return Sign.KNOWN_LIGHT if is_wide else Sign.NONE


def obscured_texture(luma: Floats) -> float:
    """A guess at `clear_texture`, from the covered or blurred view alone."""
    return 2 * _textures(luma)[0] / _BLURRED


@lean_kernel
def _relit_share(before: Floats, now: Floats) -> float:
    step, relit, count = max(len(now) // _SAMPLED_ROWS, 1), 0, 0
    for y in range(step // 2, len(now), step):
        for x in range(now.shape[1]):
            old, new = before[y, x] + np.float32(GLARE), now[y, x] + np.float32(GLARE)
            relit += max(old, new) > np.float32(_BRIGHTER) * min(old, new)
        count += now.shape[1]
    return relit / count


def _textures(luma: Floats) -> tuple[float, np.ndarray]:
    """The norm of the fine texture, and the coarse texture itself."""
    size = 160, max(round(160 * luma.shape[0] / luma.shape[1]), 8)
    picture = cv2.resize(luma, size, interpolation=cv2.INTER_AREA)
    fine, middle, wide = (cv2.GaussianBlur(picture, (0, 0), sigma) for sigma in (0.5, 1.5, 4))
    return _norm(fine - middle), middle - wide


def _norm(texture: np.ndarray) -> float:
    return float(np.linalg.norm(texture)) + 1e-3
