"""The benchmarks' own parts must be right, or their ratios mean nothing. Nothing here is timed."""

import numpy as np
from numpy.testing import assert_allclose

from benchmarks import peers
from benchmarks.footage import Footage
from benchmarks.updating import Updates
from tests.footage import number_of, numbered_frames, read_video, square_scene, write_video


def test_all_three_updates_follow_the_same_matrix():
    updates = Updates(50, 4)
    X = updates.U @ updates.W
    for _ in range(3):
        updates.draw()
        X += np.outer(updates.a, updates.b)
        updates.scipy_qr()
        updates.ours()
        updates.brand_svd()
    assert_allclose(updates.U @ updates.W, X, atol=1e-12)
    assert_allclose(updates.Q @ updates.R, X, atol=1e-12)
    assert_allclose(updates.left[:, :-1] * updates.s @ updates.Vt, X, atol=1e-12)


def test_opencv_loop_writes_every_frame(tmp_path):
    peers.mog2_loop(write_video(tmp_path / "clip.mp4", square_scene(30, appears=25)), tmp_path)
    masks, overlay = (read_video(tmp_path / name)[0] for name in ("mask.mkv", "overlay.mp4"))
    assert len(masks) == len(overlay) == 30
    assert np.count_nonzero(masks[25][..., 0] == 255) >= 24 * 24


def test_footage_is_lengthened_in_order(tmp_path):
    footage = Footage(write_video(tmp_path / "clip.mp4", numbered_frames(3)), tmp_path, quick=False)
    endless = footage.frames((192, 128))
    assert [number_of(next(endless)) for _ in range(6)] == [0, 1, 2, 1, 0, 1]
    frames, times = read_video(footage.repeated_file(2))
    assert [number_of(frame) for frame in frames] == [0, 1, 2, 0, 1, 2]
    assert_allclose(np.diff(times), 0.04)
