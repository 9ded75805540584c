import pickle

import numpy as np
import pytest

from vision_app import Line, Region, Settings, VisionAppError

TRIANGLE = [(0, 0), (1, 0), (0.5, 1)]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rank", 0),
        ("rank", 65),
        ("rank", 2.5),
        ("rank", True),
        ("rank", "many"),
        ("rank", None),
        ("step", -0.01),
        ("step", 1.01),
        ("step", float("nan")),
        ("sensitivity", float("inf")),
        ("detail", "huge"),
        ("detail", 3),
        ("shadows", "perhaps"),
        ("watch", [{"points": TRIANGLE[:2]}]),
        ("watch", [{"points": [(0, 0), (640, 0), (0, 480)]}]),
        ("ignore", [{"name": "no corners"}]),
    ],
)
def test_bad_value_is_refused_in_one_line_that_names_the_setting(name, value):
    with pytest.raises(VisionAppError, match=rf"^{name}[^\n]+$") as refusal:
        Settings(**{name: value})
    assert isinstance(refusal.value, ValueError)


@pytest.mark.parametrize(
    ("given", "read"), [("AUTO", "auto"), (" full", "full"), ("320", 320), (np.int64(64), 64)]
)
def test_detail_is_a_word_or_a_width(given, read):
    assert Settings(detail=given).detail == read


def test_both_ends_of_a_range_are_allowed():
    assert [Settings(rank=rank).rank for rank in (1, 64)] == [1, 64]
    assert [Settings(step=step).step for step in (0, 1)] == [0, 1]


def test_misspelt_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="'sensitivty'; did you mean 'sensitivity'"):
        Settings(sensitivty=2)


def test_replace_validates_and_leaves_the_original():
    original = Settings(rank=3, watch=[Region(points=TRIANGLE)])
    assert original.replace(step=0.5) == Settings(rank=3, step=0.5, watch=original.watch)
    assert original.step == Settings().step
    with pytest.raises(ValueError, match="rank"):
        original.replace(rank=0)


def test_settings_cannot_be_changed_in_place():
    with pytest.raises(ValueError, match="frozen"):
        Settings().rank = 0


def test_settings_survive_pickling():
    settings = Settings(detail=200, ignore=[Region(name="tree", points=TRIANGLE)])
    assert pickle.loads(pickle.dumps(settings)) == settings


def test_only_a_shape_that_says_so_may_lie_outside_the_first_frame():
    points = (0.5, 0.2), (1.4, 0.9)
    with pytest.raises(VisionAppError, match=r"points: must lie between 0 and 1 \(got 1.4\)"):
        Line(points=points)
    settings = Settings(line=[Line.through(points, "far"), Line.through([(0, 0), (1, 1)])])
    stored = settings.model_dump(mode="json")
    assert ["off_frame" in line for line in stored["line"]] == [True, False]
    assert Settings(**stored) == settings


def test_a_long_list_is_refused_at_its_first_bad_item():
    def items():
        yield from [1, 1]
        raise AssertionError("it read on, which takes many seconds for millions of items")

    for make in (lambda: Settings(watch=items()), lambda: Region(points=items())):
        with pytest.raises(VisionAppError, match="must be a valid"):
            make()
