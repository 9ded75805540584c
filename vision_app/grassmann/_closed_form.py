"""The paper's closed form: the four scalars that decide a rank-one update."""

import math
from typing import NamedTuple

from vision_app._errors import VisionAppError


class RankDropError(VisionAppError, ValueError):
    """The update would leave fewer than p independent columns. Nothing was changed."""

    def __init__(self, message: str = "the update would lower the rank; nothing was changed"):
        super().__init__(message)


class Rotation(NamedTuple):
    """U' = U + (αUw + βq)wᵀ and W' = W + (Uᵀa + γw)bᵀ; the subspace turns by `distance`."""

    alpha: float
    beta: float
    gamma: float
    distance: float


def rotation(w_norm: float, q_norm: float, overlap: float) -> Rotation:
    """The rotation for w_norm = ‖w̃‖, q_norm = ‖q̃‖ and overlap = aᵀUw̃.

    The paper has ω = (1 − aᵀUw̃)/‖q̃‖ and g = (w̃, ω). Here g is scaled by ‖q̃‖, so that neither
    norm is divided by: if one of them is 0, so are all four results.
    """
    along, across = 1.0 - float(overlap), float(w_norm) * float(q_norm)
    length = math.hypot(along, across)
    if length == 0:
        raise RankDropError
    cosine, sine = abs(along) / length, across / length
    beta = -sine if along >= 0 else sine  # sign(0) must be +1, or U' loses a column
    return Rotation(
        alpha=-sine * sine / (1 + cosine),  # cosine − 1, without the cancellation
        beta=beta,
        gamma=beta * float(q_norm) / (1 + cosine),  # the paper's βqᵀa − α‖q̃‖ω/‖w̃‖, simplified
        distance=math.atan2(across, abs(along)),  # arccos rounds small angles to zero
    )
