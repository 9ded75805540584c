"""The suite's scores and the judgement's fit must be right, or their figures mean nothing."""

import numpy as np

from benchmarks.answers.scoring import errors_of
from fitting.tracks.scenes import FITTED, LEFT_OUT, scene
from fitting.tracks.training import Example, trained


def test_errors_are_those_counted_by_hand():
    truth = np.array([(frame, id, 50 * id, 0, 10, 10) for frame in range(10) for id in (1, 2)])
    rows = truth[2:].copy()  # both are missed once
    rows[(rows[:, 0] >= 7) & (rows[:, 1] == 2), 1] = 3  # a switch
    rows[0, 2] += 4  # too far off: a miss and a false box
    errors = errors_of(rows, truth)
    assert errors == (20, 18, 3, 1, 1, 14)
    assert (errors.mota, errors.idf1) == (0.75, 28 / 38)


def test_scene_is_decided_by_its_number_and_none_is_both_fitted_and_left_out():
    assert not set(FITTED) & set(LEFT_OUT)
    first, second = scene(1), scene(1)
    assert len(first.truth)
    assert np.array_equal(first.frames, second.frames)


def test_training_is_seeded_and_judges_a_track_by_its_best_moment():
    moments = np.random.default_rng(0).normal(0, 0.3, (200, 10, 2)).astype(np.float32)
    moments[:100, 7, 0] += 3
    examples = [Example(life, index < 100, 1.0) for index, life in enumerate(moments)]
    judgement = trained(examples, seed=1)
    assert np.array_equal(judgement.weights, trained(examples, seed=1).weights)
    assert [max(judgement.confidences(life)) > 0.5 for life in moments] == [True] * 100 + [
        False
    ] * 100
