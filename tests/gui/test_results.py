import csv
import json
import threading

import cv2
import numpy as np
import pytest

from tests.footage import backdrop, read_video, square_scene, write_video
from vision_app import BackgroundSubtractor
from vision_app._cli import main
from vision_app._gui.engine.history import DISTANCE
from vision_app._gui.engine.messages import Layer
from vision_app._results import ResultWriter


@pytest.fixture
def paused(app, clip):
    app.open(clip, paused=True)
    return app


@pytest.fixture
def held_export(monkeypatch):
    """Holds an export at its 20th frame until this is set."""
    release, write = threading.Event(), ResultWriter.write

    def held(writer, result):
        if writer.frames == 20:
            release.wait(120)
        write(writer, result)

    monkeypatch.setattr(ResultWriter, "write", held)
    yield release
    release.set()


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_export_writes_the_same_masks_as_process(paused, clip, tmp_path):
    paused.type_into(paused.fields["rank"].box, "5")
    paused.go_to(70)  # what has been played makes no difference
    paused.save_results(paused.commands.export, tmp_path / "window", "mask", "csv")
    paused.message("Exported 150 frames")
    flags = ["--save", "mask,csv", "--rank", "5", "--quiet"]
    assert main(["process", str(clip), "-o", str(tmp_path / "shell"), *flags]) == 0

    ours, theirs = (tmp_path / name / "yard" for name in ("window", "shell"))
    masks = np.array(read_video(ours / "mask.mkv", "gray")[0])
    assert masks.any()
    assert np.array_equal(masks, read_video(theirs / "mask.mkv", "gray")[0])
    assert (ours / "frames.csv").read_text() == (theirs / "frames.csv").read_text()


def test_export_shows_progress_and_can_be_cancelled(paused, tmp_path, held_export):
    strip = paused.window.exporting.strip
    paused.save_results(paused.commands.export, tmp_path, "mask")
    paused.until(lambda: (strip.bar.value(), strip.bar.maximum()) == (20, 150))
    paused.go_to(3)  # the window plays on
    paused.click(strip.cancel)
    held_export.set()
    paused.message("cancelled")
    assert strip.isHidden()
    assert not summary_of(tmp_path / "yard")["complete"]
    assert len(read_video(tmp_path / "yard" / "mask.mkv")[0]) == 21


def test_closing_in_mid_export_leaves_results_marked_unfinished(paused, tmp_path, held_export):
    paused.save_results(paused.commands.export, tmp_path, "csv")
    paused.until(lambda: paused.window.exporting.strip.bar.value() == 20)
    cancel = paused.window.exporting.export.cancel
    releaser = threading.Thread(target=lambda: cancel.wait(120) and held_export.set())
    releaser.start()
    paused.window.close()
    releaser.join()
    assert not summary_of(tmp_path / "yard")["complete"]


def test_other_results_are_replaced_only_when_asked(paused, tmp_path):
    paused.save_results(paused.commands.export, tmp_path, "csv")
    paused.message("Exported")
    paused.type_into(paused.fields["rank"].box, "2")
    paused.save_results(paused.commands.export, tmp_path, "csv")
    paused.message("already holds")
    assert summary_of(tmp_path / "yard")["settings"]["rank"] != 2
    paused.click(paused.window.banner.button)
    paused.message("Exported")
    assert summary_of(tmp_path / "yard")["settings"]["rank"] == 2


def test_place_that_cannot_be_written_is_reported_and_playing_goes_on(paused, tmp_path):
    blocked = tmp_path / "file"
    blocked.touch()
    paused.save_results(paused.commands.export, blocked, "csv")
    assert paused.message(str(blocked)).tone == "error"
    for name in ("snapshot", "save_plot", "save_model", "save_settings"):
        paused.pick_file(getattr(paused.commands, name), blocked / f"{name}.x")
        assert paused.message(f"{name}.x").tone == "error"
    paused.go_to(2)


def test_snapshot_holds_the_panes_that_show_at_full_size(paused, tmp_path):
    paused.go_to(80)
    paused.pick_file(paused.commands.snapshot, tmp_path / "three.png")
    paused.message("three.png")
    _, mask, background = np.hsplit(cv2.imread(str(tmp_path / "three.png")), 3)
    assert np.array_equal(mask, paused.picture(Layer.MASK))
    assert np.abs(background - backdrop()).mean() < 6
    paused.press("4", "5")
    paused.pick_file(paused.commands.snapshot, tmp_path / "five.png")
    paused.message("five.png")
    assert cv2.imread(str(tmp_path / "five.png")).shape == (240, 480, 3)


def test_plot_data_has_a_row_for_each_frame(paused, tmp_path):
    paused.go_to(30)
    paused.pick_file(paused.commands.save_plot, tmp_path / "plot.csv")
    paused.message("plot.csv")
    rows = list(csv.DictReader((tmp_path / "plot.csv").read_text().splitlines()))
    assert list(rows[0]) == ["time", "distance", "drift", "foreground"]
    assert [float(row["distance"]) for row in rows] == pytest.approx(paused.rows[:, DISTANCE], 1e-5)
    assert rows[-1]["time"] == "1.200000"


def test_loaded_model_goes_on_exactly_as_the_saved_one_did(paused, tmp_path):
    paused.type_into(paused.fields["rank"].box, "5")
    paused.go_to(40)
    paused.pick_file(paused.commands.save_model, tmp_path / "yard.npz")
    paused.go_to(60)
    original = paused.rows[41:, DISTANCE].copy()
    assert BackgroundSubtractor.load(tmp_path / "yard.npz").basis.shape[1] == 5

    paused.type_into(paused.fields["rank"].box, "9")
    paused.session.seek(1.6)
    paused.until(lambda: paused.frame == 40)
    paused.pick_file(paused.commands.load_model, tmp_path / "yard.npz")
    paused.until(lambda: paused.fields["rank"].box.text() == "5")
    paused.go_to(60)
    assert np.array_equal(paused.rows[41:, DISTANCE], original)


def test_model_of_another_frame_size_is_carried_over(paused, tmp_path):
    paused.pick_file(paused.commands.save_model, tmp_path / "small.npz")
    paused.message("small.npz")
    paused.open(write_video(tmp_path / "big.mp4", square_scene(9, size=(320, 240))), paused=True)
    paused.drop(tmp_path / "small.npz")
    paused.message("Loaded")
    paused.go_to(5)
    assert paused.session.status.state == "learning"


def test_file_that_is_no_model_is_refused_and_the_model_is_kept(paused, tmp_path):
    (tmp_path / "junk.npz").write_bytes(b"junk")
    paused.pick_file(paused.commands.load_model, tmp_path / "junk.npz")
    assert paused.message("junk.npz").tone == "error"
    paused.go_to(2)
    assert paused.session.status.state == "learning"
