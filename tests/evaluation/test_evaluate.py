import json
import shutil

import cv2
import numpy as np
import pytest

from tests.footage import square_at, square_scene, write_images
from vision_app import Settings
from vision_app._cli import main
from vision_app._evaluation import methods

SHAPE = (10, 10)


class Echo:
    """Stands in for the subtractor. Each frame is its own mask, so that the counts are known."""

    def __init__(self, settings):
        self.settings, self.seen = settings, []

    def apply(self, frame):
        self.seen.append(int(frame[0, 0, 0]))
        return frame[..., 0]


@pytest.fixture
def echoes(monkeypatch):
    made = []
    monkeypatch.setattr(
        methods, "BackgroundSubtractor", lambda settings: made.append(Echo(settings)) or made[-1]
    )
    return made


def rows(*values):
    """A picture with these rows, and zeros below."""
    picture = np.zeros(SHAPE, np.uint8)
    picture[: len(values)] = np.array(values)[:, None]
    return picture


def write_sequence(folder, frames, labels, scored=None):
    write_images(folder / "input", frames, "in{:06d}.png", first=1)
    write_images(folder / "groundtruth", labels, "gt{:06d}.png", first=1)
    if scored:
        (folder / "temporalROI.txt").write_bytes(scored)
    return folder


@pytest.fixture
def evaluate(tmp_path):
    def run(dataset, *flags):
        result = tmp_path / "new" / "scores.json"
        assert main(["evaluate", str(dataset), "--json", str(result), *flags]) == 0
        return json.loads(result.read_text())

    return run


def only_sequence(scores):
    (category,) = scores["categories"].values()
    (sequence,) = category["sequences"].values()
    return sequence


def test_each_label_and_mask_value_counts_as_the_protocol_says(tmp_path, echoes, evaluate):
    labels = rows(255, 255, 255, 255, 0, 50, 50, 85, 170, 170)
    mask = rows(255, 127, 0, 0, 255, 255, 127, 255, 255, 0)
    found = only_sequence(evaluate(write_sequence(tmp_path / "yard", [mask], [labels])))
    counts = [found[name] for name in ("true_positives", "false_positives", "false_negatives")]
    assert counts == [10, 20, 30]
    assert (found["precision"], found["recall"], found["f_measure"]) == (1 / 3, 1 / 4, 2 / 7)


def test_counts_are_summed_then_sequences_and_categories_averaged(
    tmp_path, echoes, evaluate, capsys
):
    data, one, three = tmp_path / "data", rows(255), rows(255, 255, 255)
    write_sequence(data / "day" / "summed", [one, rows(0)], [one, three])  # 2·10 / (2·10 + 30)
    write_sequence(data / "day" / "perfect", [one], [one])
    write_sequence(data / "night" / "blind", [rows(0)], [one])
    scores = evaluate(data)
    assert scores["categories"]["day"]["sequences"]["summed"]["f_measure"] == 0.4
    assert scores["f_measure"] == pytest.approx(((0.4 + 1) / 2 + 0) / 2)
    table = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["summed", "0.400", "1.000", "0.250"] in table
    assert ["mean", "of", "categories", "0.350", "0.500", "0.312"] in table
    assert evaluate(data / "day")["categories"].keys() == {"day"}
    assert evaluate(data / "day" / "summed")["f_measure"] == 0.4
    assert evaluate(tmp_path)["f_measure"] == scores["f_measure"]


@pytest.mark.parametrize("scored", [b"3 11", "3\t11\r\n".encode("utf-16"), b"\xef\xbb\xbf3\n11\n"])
def test_frames_are_fed_once_in_order_and_scored_only_in_range(tmp_path, echoes, evaluate, scored):
    frames = [rows(number) for number in range(1, 13)]
    folder = write_sequence(tmp_path / "yard", frames, [rows(255)] * 12, scored)
    (folder / "groundtruth" / "gt000005.png").unlink()
    (folder / "input" / "in000002.png").rename(folder / "input" / "in2.png")
    (folder / "input" / "Thumbs.db").write_text("stray")
    found = only_sequence(evaluate(folder))
    assert [echo.seen for echo in echoes] == [list(range(1, 12))]
    assert (found["scored_frames"], found["false_negatives"]) == (8, 80)


def test_empty_mask_of_an_empty_scene_is_right(tmp_path, echoes, evaluate):
    assert evaluate(write_sequence(tmp_path / "yard", [rows(0)], [rows(0)]))["f_measure"] == 1


def test_flags_override_the_settings_file(tmp_path, echoes, evaluate):
    (tmp_path / "mine.toml").write_text("rank = 3\nstep = 0.1")
    folder = write_sequence(tmp_path / "yard", [rows(0)], [rows(0)])
    scores = evaluate(folder, "--config", str(tmp_path / "mine.toml"), "--rank", "5")
    assert echoes[0].settings == Settings(**scores["settings"]) == Settings(rank=5, step=0.1)


def test_labels_outside_the_protocol_are_reported(tmp_path, echoes, evaluate, capsys):
    evaluate(write_sequence(tmp_path / "yard", [rows(255)], [rows(1)]))
    assert "gt000001.png: pixels labelled 1 are not scored" in capsys.readouterr().err


def test_real_models_are_compared_on_a_moving_square(tmp_path, evaluate, capsys):
    labels = np.zeros((90, 120, 160), np.uint8)
    for index in range(60, 90):
        x, y, width, height = square_at(index, speed=4)
        labels[index, y : y + height, x : x + width] = 255
    folder = write_sequence(tmp_path / "yard", square_scene(90, speed=4), labels, b"51 90")
    scores = evaluate(folder, "--compare")
    assert list(scores["compared"]) == ["MOG2", "MOG2 cleaned", "KNN", "KNN cleaned"]
    assert scores["f_measure"] > 0.85
    assert all(peer["f_measure"] > 0.5 for peer in scores["compared"].values())
    assert "KNN cleaned" in capsys.readouterr().out


def test_cleaning_drops_shadows_and_specks_and_closes_cracks():
    mask, square = np.zeros((2, 60, 60), np.uint8)
    mask[20:40, 20:40] = square[20:40, 20:40] = 255
    mask[28:32, 28:32], mask[5, 5], mask[45:55] = 0, 255, 127
    assert np.count_nonzero(methods.cleaned(mask) != square) == 4 * 3  # the median rounds corners


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (shutil.rmtree, "no such folder"),
        (lambda it: [*map(shutil.rmtree, it.iterdir())], "holds no labelled sequence"),
        (lambda it: shutil.rmtree(it / "groundtruth"), "has no groundtruth folder"),
        (lambda it: (it / "input/in000001.png").unlink(), "holds no numbered images"),
        (lambda it: (it / "input/in000001.png").write_bytes(b""), "in000001.png: is damaged"),
        (lambda it: (it / "input/in1.jpg").touch(), "have the same number"),
        (lambda it: (it / "temporalROI.txt").write_text("1"), "the first and the last"),
        (lambda it: (it / "temporalROI.txt").write_text("9 2"), "the first and the last"),
        (lambda it: (it / "temporalROI.txt").write_text("5 9"), "no frame from 5 to 9"),
        (
            lambda it: cv2.imwrite(it / "groundtruth/gt000001.png", rows(0)[:4]),
            "is 10×4, but its frame is 10×10",
        ),
        (lambda it: (it.parent / "scores.json").mkdir(), "is a folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_dataset_gives_one_line(tmp_path, echoes, capsys, spoil, cause):
    folder = write_sequence(tmp_path / "yard", [rows(0)], [rows(0)])
    spoil(folder)
    assert main(["evaluate", str(folder), "--json", str(tmp_path / "scores.json")]) == 1
    output = capsys.readouterr()
    (line,) = [line for line in output.err.splitlines() if not line.startswith("Compiling")]
    assert cause in line
    assert not output.out and not (tmp_path / "scores.json").is_file()
