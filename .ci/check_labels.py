"""--labels with the real detector, as a user first meets it: run.py installs the extra."""

import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from matplotlib.cbook import get_sample_data

from tests.footage import backdrop, write_video
from vision_app import Results

RUN_PY = Path(__file__).resolve().parent.parent / "run.py"


@pytest.mark.timeout(1800)
def test_a_portrait_is_a_person_and_a_plain_square_has_no_label(tmp_path):
    portrait = cv2.imread(str(get_sample_data("grace_hopper.jpg", asfileobj=False)))
    things = cv2.resize(portrait, (96, 112)), np.full((60, 60, 3), 245, np.uint8)
    empty, frames = backdrop((480, 270)).astype(np.uint8), []
    for thing in things:
        frames += [empty] * 60
        for x in range(10, 370, 6):
            frames.append(empty.copy())
            frames[-1][80 : 80 + thing.shape[0], x : x + thing.shape[1]] = thing
    clip = write_video(tmp_path / "yard.mp4", frames)
    flags = "--labels", "--only", "person", "--save", "csv,tracks"
    subprocess.run([sys.executable, RUN_PY, "process", clip, "-o", tmp_path, *flags], check=True)
    results = Results.open(tmp_path / "yard")
    assert [event.label for event in results.events] == ["person", ""]
    assert results.events[0].label_score >= 0.7
    assert results.summary.hidden == 1
