"""Places in the first frame, and in a frame of a camera that has moved."""

import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from vision_app._detection import Pose

CORNERS = [(0, 0), (1, 0), (1, 1), (0, 1)]
LENS = np.array([[1, 0, 0.5], [0, 1.3, 0.5], [0, 0, 1]])


def turned(pan, tilt=0.0):
    rotation = cv2.Rodrigues(np.radians([tilt, -pan, 0.0]))[0]
    return Pose(tuple((LENS @ rotation @ np.linalg.inv(LENS)).flat))


def test_pan_to_the_right_moves_the_ground_to_the_left():
    pose = turned(np.degrees(np.arctan(0.25)))
    assert_allclose(pose.to_frame([(320, 240)], (640, 480)), [(160, 240)])
    assert_allclose(pose.to_first((0.5, 0.5)), (0.75, 0.5))


@given(st.floats(-40, 40), st.floats(-20, 20), st.floats(-20, 20))
def test_places_come_back_through_any_other_view(pan, tilt, other_pan):
    pose, other = turned(pan, tilt), turned(other_pan)
    there = pose.seen_from(other, pose.to_frame(CORNERS))
    assert_allclose(other.to_first(there), CORNERS, atol=1e-9)


@given(st.floats(60, 300))
def test_what_the_camera_has_turned_from_is_not_in_view(pan):
    outline = turned(pan).to_frame(CORNERS).astype(np.float32)
    assert np.isfinite(outline).all()
    assert cv2.pointPolygonTest(outline, (0.5, 0.5), False) < 0
