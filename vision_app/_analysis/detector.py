"""What names a close-up: a pretrained detector, or a function of the user's."""

import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from threading import Lock
from typing import Any

import cv2

from vision_app._analysis.close_ups import CloseUp
from vision_app._choices import KINDS, USUAL_DETECTOR, Labels
from vision_app._errors import SettingsError, VisionAppError
from vision_app._extras import require_extra

Name = tuple[str, float]  # a label and its score; an empty label if unsure
Namer = Callable[[CloseUp], Name]

UNNAMED: Name = "", 0.0

_SIDE = 224  # pixels; more is slower, and no better
_LEAST_SCORE = 0.7
_LEAST_OVERLAP = 0.3  # intersection over union with the object's box
_CLASSES = {  # COCO's
    "vehicle": "bicycle car motorcycle motorbike bus train truck boat",
    "animal": "bird cat dog horse sheep cow elephant bear zebra giraffe",
}
_KIND_OF = {name: kind for kind in KINDS for name in (kind, *_CLASSES.get(kind, "").split())}
_ONE_AT_A_TIME = Lock()  # cameras and a cluster's threads share a detector


def load_namer(labels: Labels) -> Namer:
    """For True, a model's name on the Hugging Face hub, its folder, or a function of a crop."""
    if callable(labels):
        return partial(_ask_function, labels)
    with _ONE_AT_A_TIME:
        return partial(_ask_detector, _load(USUAL_DETECTOR if labels is True else str(labels)))


@cache
def _load(model: str) -> Any:
    path = Path(model).expanduser()
    if path.is_dir():
        model = str(path)
    elif path.exists() or path.is_absolute() or model.startswith("."):
        raise SettingsError(f"--labels: {model} is not a model's folder")
    require_extra("labels", "--labels")
    os.environ.setdefault("HF_HUB_VERBOSITY", "error")
    import torch
    import transformers

    torch.set_num_threads(max(cv2.getNumThreads(), 1))
    transformers.logging.set_verbosity(transformers.logging.CRITICAL)
    transformers.logging.disable_progress_bar()
    try:
        detector: Any = transformers.pipeline(
            "object-detection", model=model, trust_remote_code=False
        )
    except Exception as error:  # the hub, the network and the files each have kinds of their own
        cause = str(error).strip().partition("\n")[0][:200]
        raise VisionAppError(
            f"--labels: cannot load {model}. It must be a detector's folder, or its name on the"
            f" Hugging Face hub, which needs the network the first time ({cause})"
        ) from None
    if "shortest_edge" in (size := detector.image_processor.size):  # else it takes only one size
        size["shortest_edge"], size["longest_edge"] = _SIDE, 2 * _SIDE
    return detector


def _ask_detector(detector: Any, view: CloseUp) -> Name:
    from PIL import Image

    with _ONE_AT_A_TIME:
        found = detector(Image.fromarray(view.picture[..., ::-1]), threshold=_LEAST_SCORE)
    matches = [
        (_overlap(view.box, each["box"]), kind, each["score"])
        for each in found
        if (kind := _KIND_OF.get(each["label"].lower()))
    ]
    overlap, kind, score = max(matches, default=(0.0, *UNNAMED))
    return (kind, score) if overlap >= _LEAST_OVERLAP else UNNAMED


def _overlap(box: tuple[int, ...], other: dict[str, int]) -> float:
    left, top, right, bottom = box
    x0, y0, x1, y1 = (other[side] for side in ("xmin", "ymin", "xmax", "ymax"))
    both = max(min(right, x1) - max(left, x0), 0) * max(min(bottom, y1) - max(top, y0), 0)
    return both / ((right - left) * (bottom - top) + (x1 - x0) * (y1 - y0) - both)


def _ask_function(function: Callable[..., Any], view: CloseUp) -> Name:
    answer = function(view.crop())
    label, score = answer if isinstance(answer, tuple | list) else (answer, 1.0)
    if not isinstance(label, str | None):
        raise SettingsError(f"labels: must give text, None or (text, score) (got {answer!r:.60})")
    # An event's labels are joined by semicolons.
    return (label[:200].replace(";", ","), float(score)) if label else UNNAMED
