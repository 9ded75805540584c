import csv
import json
import threading
from math import inf
from pathlib import Path

import cv2
import numpy as np
import pytest
from PyQt6.QtGui import QDesktopServices

from tests.camera import StandInCamera
from tests.footage import backdrop, read_video, square_scene, write_video
from vision_app import BackgroundSubtractor, Line, Results, Settings
from vision_app._choices import OUTPUTS
from vision_app._cli import main
from vision_app._cli.flags import settings_from
from vision_app._cli.parser import parse_arguments
from vision_app._gui.engine.messages import Layer
from vision_app._gui.review.curves import DISTANCE
from vision_app._results import ResultWriter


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


def files_of(folder):
    """Without what tells when or how fast they were written, or is encoded on several threads."""
    varying = {"summary.json", "report.html", "overlay.mp4", "mask.mkv", "model.npz"}
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {
        str(path.relative_to(folder)): path.name in varying
        or path.parent.name == "clips"
        or path.read_bytes()
        for path in paths
    }


REGION = "0.05,0.1 0.4,0.1 0.4,0.35 0.05,0.35"


@pytest.mark.parametrize(
    "flags",
    [["--rank", "5", "--line", "0.4,0 0.4,1"], ["--ignore", REGION]],
    ids=["with a line", "with a region"],
)
def test_export_writes_what_process_writes(new_window, clip, tmp_path, scanning, capsys, flags):
    command = ["process", str(clip), "--save", ",".join(OUTPUTS), *flags]
    command += ["-o", str(tmp_path / "shell")]
    app = new_window(settings_from(parse_arguments(command)))
    app.open(clip, paused=True)
    app.go_to(70)  # what has been played makes no difference
    app.save_results(app.commands.export, tmp_path / "window", *OUTPUTS)
    app.message("Exported 1 event and 150 frames")
    assert scanning.frames == 150
    assert main(command) == 0

    ours, theirs = (tmp_path / name / "yard" for name in ("window", "shell"))
    assert files_of(ours) == files_of(theirs)
    assert summary_of(ours) | {"rate": 0} == summary_of(theirs) | {"rate": 0}
    masks = np.array(read_video(ours / "mask.mkv", "gray")[0])
    assert masks.any()
    assert np.array_equal(masks, read_video(theirs / "mask.mkv", "gray")[0])
    models = [BackgroundSubtractor.load(folder / "model.npz") for folder in (ours, theirs)]
    assert np.array_equal(models[0].basis, models[1].basis)


def test_kept_events_are_exported_under_their_own_numbers(app, visits, tmp_path, monkeypatch):
    app.open(visits, paused=True)
    app.settle()
    app.press("N", "K", "N", "X", "N", "K")
    outputs = "csv", "tracks", "excerpts", "clips", "report", "overlay"
    app.save_results(app.commands.export, tmp_path, *outputs, scope="kept (2)")
    app.message("Exported 2 events")
    results = Results.open(tmp_path / "visits-kept")
    assert [event.number for event in results.events] == [1, 3]
    assert [round(track.start) for track in results.tracks] == [2, 9]
    assert "overlay.mp4" not in results.summary.files
    for series in ("excerpts", "clips"):
        videos = sorted((results.folder / series).iterdir())
        assert [path.stem for path in videos] == ["event-0001", "event-0003"]
        assert len(read_video(videos[0])[0]) == pytest.approx(100, abs=3)

    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    assert app.window.banner.button.text() == "Open report"
    app.click(app.window.banner.button)
    assert Path(opened[0].toLocalFile()) == results.folder / "report.html"


@pytest.mark.parametrize("held_at", [inf, 1.0], ids=["scanned", "still scanning"])
def test_range_holds_the_rows_that_the_whole_has_for_it(app, visits, tmp_path, scanning, held_at):
    scanning.held_at = held_at
    app.open(visits, paused=True)
    # A scan that is held may have kept all but its first frame to itself.
    app.until(lambda: app.session.analysis.covers(11.9 if held_at == inf else 0))
    app.session.control(stretch=(5.0, 7.0))
    app.save_results(app.commands.export, tmp_path, "csv", "overlay", scope="From")
    scanning.held_at = inf
    folder = app.message("Exported 1 event and 51 frames").folder
    assert main(["process", str(visits), "-o", str(tmp_path), "--save", "csv", "--quiet"]) == 0
    for name, rows in (("frames.csv", np.s_[126:177]), ("events.csv", np.s_[2:3])):
        part, whole = ((f / name).read_text().splitlines() for f in (folder, tmp_path / "visits"))
        assert part[1:] == whole[rows]
    assert len(read_video(folder / "overlay.mp4")[0]) == 51


def test_event_is_cut_to_the_range_and_so_is_its_video(new_window, visits, tmp_path):
    app = new_window(Settings(event_gap=4, event_before=0, event_after=0))
    app.open(visits, paused=True)
    app.settle()
    assert app.spans == [(2, 10.2)]
    app.session.control(stretch=(5.0, 7.0))
    app.save_results(app.commands.export, tmp_path, "csv", "excerpts", "report", scope="From")
    folder = app.message("Exported 1 event").folder
    (event,) = Results.open(folder).events
    assert (event.start, event.end, event.first_frame, event.last_frame) == (5, 7, 125, 175)
    assert 5.6 <= event.peak_time <= 6.6
    assert len(read_video(folder / "excerpts/event-0001.mp4")[0]) == pytest.approx(51, abs=3)


def test_image_folder_gets_encoded_excerpts(app, tmp_path):
    (images := tmp_path / "stills").mkdir()
    for number, frame in enumerate(square_scene(150, leaves=100)):
        cv2.imwrite(str(images / f"{number:03}.png"), frame)
    app.open(images, paused=True)
    app.settle()
    app.press("N", "K")
    app.save_results(app.commands.export, tmp_path / "out", "excerpts", scope="kept (1)")
    (excerpt,) = (app.message("Exported 1 event").folder / "excerpts").iterdir()
    has_square = [(frame.min(axis=2) > 220).mean() > 0.005 for frame in read_video(excerpt)[0]]
    assert sum(has_square) == 40


def test_range_that_makes_no_sense_cannot_be_exported(paused):
    def fill_in(dialog):
        next(radio for radio in dialog.scopes if radio.text() == "From").click()
        complaints = []
        for start, end in (("soon", "4"), ("3", "2"), ("1:00", "2:00")):
            dialog.start.setText(start)
            dialog.end.setText(end)
            assert not dialog.confirm.isEnabled()
            complaints.append(dialog.complaint.text())
        return " ".join(complaints)

    said = paused.answer(paused.commands.export.trigger, fill_in)
    assert all(words in said for words in ("not a time", "later than", "only 0:06.00 long"))


def test_dialog_offers_every_output_in_plain_words(paused):
    def read(dialog):
        dialog.folder.clear()
        return {name: tick.text() for name, tick in dialog.ticks.items()}

    words = paused.answer(paused.commands.export.trigger, read)
    assert words.keys() == OUTPUTS.keys()
    assert all(len(text.split()) > 3 for text in words.values())


def test_export_shows_progress_and_can_be_cancelled(paused, tmp_path, held_export):
    strip = paused.window.exporting.strip
    paused.save_results(paused.commands.export, tmp_path, "mask")
    paused.until(lambda: strip.text.text() == "Exporting: 0:01 of 0:06" and strip.bar.value() > 120)
    paused.go_to(3)  # the window plays on
    paused.click(strip.cancel)
    held_export.set()
    paused.message("cancelled")
    assert strip.isHidden()
    assert not summary_of(tmp_path / "yard")["complete"]
    assert len(read_video(tmp_path / "yard" / "mask.mkv")[0]) == 21


def test_closing_in_mid_export_leaves_results_marked_unfinished(paused, tmp_path, held_export):
    paused.save_results(paused.commands.export, tmp_path, "csv")
    paused.until(lambda: paused.window.exporting.strip.bar.value() > 120)
    cancel = paused.window.exporting.running[1].cancel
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
    paused.press("3")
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
    assert rows[-1]["time"] == "5.960000"


def test_saved_model_is_that_of_the_frame_that_shows(paused, clip, tmp_path):
    paused.go_to(40)
    paused.pick_file(paused.commands.save_model, tmp_path / "yard.npz")
    paused.message("yard.npz")
    flags = "--end", "1.62", "--save", "model", "--quiet"
    assert main(["process", str(clip), "-o", str(tmp_path), *flags]) == 0
    ours, theirs = (BackgroundSubtractor.load(tmp_path / n) for n in ("yard.npz", "yard/model.npz"))
    assert np.array_equal(ours.basis, theirs.basis)


def test_loaded_model_brings_its_settings_and_scans_as_process_would(paused, clip, tmp_path):
    command = "process", str(clip), "--quiet", "--rank", "5", "--save", "model,csv", "-o"
    assert main([*command, str(tmp_path / "first")]) == 0
    model = tmp_path / "first/yard/model.npz"
    assert main([*command, str(tmp_path / "second"), "--model", str(model)]) == 0
    paused.pick_file(paused.commands.load_model, model)
    paused.until(lambda: paused.fields["rank"].box.text() == "5")
    paused.settle()
    table = np.genfromtxt(tmp_path / "second/yard/frames.csv", delimiter=",", names=True)
    assert paused.rows[:, DISTANCE] == pytest.approx(table["distance"], rel=1e-4)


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


def test_each_kind_of_output_starts_with_video_and_keeps_its_own_ticks(
    paused, tmp_path, monkeypatch
):
    def ticked(dialog):
        dialog.folder.clear()
        return dialog.choice().save

    def ticked_for_kept(dialog):
        next(radio for radio in dialog.scopes if "kept" in radio.text()).click()
        return ticked(dialog)

    app = paused
    app.press("N", "K")
    assert "tracks" not in app.answer(app.commands.export.trigger, ticked)
    app.session.configure(Settings(line=[Line(points=((0.5, 0), (0.5, 1)))]))
    app.settle()
    assert {"excerpts", "tracks"} <= app.answer(app.commands.export.trigger, ticked_for_kept)
    app.save_results(app.commands.export, tmp_path, "csv", scope="kept")
    app.message("Exported")
    assert "overlay" in app.answer(app.commands.export.trigger, ticked)
    StandInCamera(monkeypatch)
    app.open("0")
    assert "excerpts" in app.answer(app.commands.record.trigger, ticked)
