"""The classifier's weights, and the parameters that experiments may vary without compiling.

Both are in `fitted.json`. `python -m fitting` fits the weights. The parameters are set by hand, as
are the constants at the top of each module. Levels run from 0 to 255, and a score is a residual in
standard deviations.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vision_app._model.arrays import Floats, Indices

FITTED_FILE = Path(__file__).with_name("fitted.json")


class Parameters(NamedTuple):
    # Fit
    fit_outlier: float  # score at which an entry counts half
    covered_trust: float  # what an entry counts for if it was foreground a frame ago
    # Noise
    luma_floor: float  # levels that compression adds to the noise of a calm picture
    chroma_floor: float
    usual_contrast: float  # levels; a picture with less has lower floors,
    faintest: float  # down to this share
    wobble: float  # cells by which even a fixed camera's edges move
    noise_rate: float  # for each frame
    noise_clip: float  # score; a missed object must not raise the noise that hid it
    motion_rate: float  # share by which a cell's usual change between frames may grow in a frame
    # Learning
    residual_clip: float  # score; keeps a missed object out of the basis
    ridge: float  # a direction with less than this share of the picture's energy hardly learns
    doubt: float  # cells whose belief is above minus this are not learned from
    # Segmentation
    seed_score: float  # only the surroundings of cells with this score are looked into
    changed_score: float  # from which a cell and its neighbours have changed
    blob_belief: float  # that an object's cells must have in all
    shifted_belief: float  # the same in a frame that was warped, which frays every edge
    blob_contrast: float  # levels by which some of them must differ from the background
    shade_rate: float  # for each frame that shows a change
    shade_prior: float  # cells of texture, taken to have been hidden, that a tint must outweigh
    # Outlines
    outline_share: float  # of the object's contrast, by which a pixel on its outline must differ
    outline_sway: float  # how far that moves between the inside and the outside
    outline_noise: float  # likewise, in standard deviations
    outline_trace: float  # a cell outside, with less of the contrast, holds none of the object
    # Ghosts
    stir_score: float  # by which a cell's luma must move to be no longer still,
    stir_share: float  # and by this share of its residual
    calm_levels: float  # a background cell that moves less than this gains confidence
    proven_seconds: float  # of calm, after which the background is trusted
    ghost_share: float  # a ghost has less of its outline in the frame, if as old as its background
    ghost_slope: float  # more for each factor of e that it is older,
    part_slope: float  # or this much, if it is only the still part of a blob,
    most_ghost_share: float  # up to this
    settled_seconds: float  # after which a still change that is no object is absorbed
    # Scene changes
    relit_score: float  # of a tile's mean residual, from which its light has changed
    light_share: float  # of the picture, that a change of light must reach to get a direction
    light_patience: float  # seconds times that share, for which it must last
    kept_texture: float  # likeness from which a tile still shows the background's texture
    lost_share: float  # of the texture; if more goes at once, the view has changed


class Classifier(NamedTuple):
    """The weights of the network. Each layer's last row is its bias."""

    context: Floats  # features → units that are averaged over the cells around
    reaches: Indices  # cells each way, for each of those
    hidden: Floats  # features and context → hidden units
    output: Floats  # hidden units → evidence, and the pairwise weights below and beside


class Tuning(NamedTuple):
    parameters: Parameters
    classifier: Classifier

    @classmethod
    def read(cls, path: Path) -> "Tuning":
        stored = json.loads(path.read_bytes())
        values = {name: float(value) for name, value in stored["parameters"].items()}
        arrays: dict = {
            name: np.array(rows, np.float32) for name, rows in stored["classifier"].items()
        }
        arrays["reaches"] = arrays["reaches"].astype(np.int64)
        return cls(Parameters(**values), Classifier(**arrays))


FITTED = Tuning.read(FITTED_FILE)
