"""Draws docs/images/model.png: the steps of one frame of the demo clip, and its distances."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from vision_app import Settings
from vision_app._model import BackgroundModel
from vision_app._model.foreground.classifier import classify
from vision_app._model.foreground.features import describe
from vision_app._model.foreground.segmentation import Segmenter
from vision_app._model.foreground.smoothing import EVIDENCE, smooth
from vision_app._model.method import Method, Stages
from vision_app._model.parameters import FITTED
from vision_app._pipeline.pipeline import Pipeline
from vision_app._sources import open_source

ROOT = Path(__file__).parent.parent


def main() -> None:
    last = {}

    def segment(fit, context, rois, tuning):
        last.update(fit=fit, context=context)
        return Segmenter()(fit, context, rois, tuning)

    model = BackgroundModel(Settings(), Method(stages=Stages(segment=segment)))
    times, distances, most = [], [], 0.0
    with open_source(str(ROOT / "assets/demo.mp4")) as source:
        pipeline = Pipeline(model.settings, source.info.width, source.info.height, model=model)
        for frame, detection in pipeline.detect_all(source):
            times.append(frame.time)
            distances.append(detection.distance)
            if detection.foreground > most:
                most = detection.foreground
                shown = (frame.bgr(), model.background(), detection.mask, *last.values())
    picture, background, mask, fit, context = shown
    rows, columns = fit.score.shape
    field = classify(describe(fit, context, (0, rows, 0, columns))[0], FITTED.classifier)
    signed = {"cmap": "RdBu_r", "vmin": -6, "vmax": 6}
    panels = {
        "1. The frame, x": (picture[..., ::-1], {}),
        "2. Its fit in the subspace, Uc": (background[..., ::-1], {}),
        "3. The score: residual over noise": (fit.score, {"cmap": "magma", "vmax": 20}),
        "4. The classifier's evidence (red: object)": (
            field[EVIDENCE],
            signed | {"vmin": -2, "vmax": 2},
        ),
        "5. Belief, after smoothing": (smooth(field), signed),
        "6. The mask (grey: shadow)": (mask, {"cmap": "gray"}),
    }
    figure = Figure(figsize=(10, 5.8), layout="constrained")
    *axes, plot = figure.subplot_mosaic("abc;def;ggg", height_ratios=(3, 3, 2)).values()
    for axis, (title, (image, look)) in zip(axes, panels.items(), strict=True):
        axis.imshow(image, **look)
        axis.set(title=title, xticks=[], yticks=[])
    plot.semilogy(times, np.where(distances, distances, np.nan), linewidth=1)
    plot.set(title="7. How far each frame moves the subspace", xlabel="seconds", ylabel="radians")
    figure.savefig(ROOT / "docs/images/model.png", dpi=100)


if __name__ == "__main__":
    main()
