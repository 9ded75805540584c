import os
import shutil
import subprocess
import sys

import pytest

from tests.footage import destroy_frames, read_video, square_scene, write_video
from tests.made_up import read_summary, read_table
from vision_app import _gui, _model
from vision_app._choices import Selection
from vision_app._cli import main
from vision_app._settings import Settings


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("footage") / "yard.mp4", square_scene())


@pytest.fixture
def run(clip, tmp_path, monkeypatch, capfd):
    """Runs a command in a folder that holds yard.mp4; gives its status and its lines."""
    shutil.copy(clip, tmp_path)
    monkeypatch.chdir(tmp_path)
    _model.warm_up()

    def run(line, *words):
        status = main([*line.split(), *words])
        printed = capfd.readouterr()
        assert printed.out == ""
        return status, printed.err.splitlines()

    return run


def test_default_outputs_and_a_summary_that_says_where(run, tmp_path):
    status, lines = run("process yard.mp4 -o out")
    assert status == 0
    assert {path.name for path in (tmp_path / "out/yard").glob("[!.]*")} == {
        "changes.csv", "unsure.csv", "thumbnail.jpg", "thumbnails",
        "summary.json", "frames.csv", "events.csv", "mask.mkv", "overlay.mp4", "distance.png",
        "report.html",
    }  # fmt: skip
    assert "100 frames (0:04.0)" in lines[-3]
    assert "1 event" in lines[-3]
    assert "report.html" in lines[-1]


def test_demo_finds_events_in_its_clip(run, tmp_path):
    assert run("demo --save csv")[0] == 0
    assert read_summary(tmp_path / "results/demo")["events"] > 0


def test_rerun_skips_and_other_settings_need_overwrite(run, tmp_path):
    command = "process yard.mp4 -o out --save csv"
    run(command)
    status, (line,) = run(command)
    assert (status, "already done" in line) == (0, True)
    status, (line,) = run(f"{command} --rank 3")
    assert (status, "--overwrite" in line) == (1, True)
    assert run(f"{command} --rank 3 --overwrite --quiet") == (0, [])
    assert read_summary(tmp_path / "out/yard")["settings"]["rank"] == 3


def test_start_end_and_every_choose_the_frames(run, tmp_path):
    run("process yard.mp4 -o out --save csv,mask,masks --start 0:00:01 --end 2.2 --every 10")
    folder = tmp_path / "out/yard"
    assert [row["frame"] for row in read_table(folder / "frames.csv")] == ["25", "35", "45"]
    assert read_video(folder / "mask.mkv")[1] == pytest.approx([1, 1.4, 1.8])
    assert (folder / "masks/000035.png").exists()


def test_a_long_stride_does_not_outlast_the_source(run, tmp_path):
    run("process yard.mp4 -o out --save csv --every 70")
    assert read_summary(tmp_path / "out/yard")["duration"] == pytest.approx(4)


def test_a_tilde_that_the_shell_left_means_home(run, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    run("process yard.mp4 --output=~/a --save model")
    assert run("process yard.mp4 -o b --save csv --model=~/a/yard/model.npz")[0] == 0
    assert (tmp_path / "home/a/yard/model.npz").exists()


def test_regions_decide_what_is_an_event(run, tmp_path):
    top, bottom = "0,0 1,0 1,0.6 0,0.6", "0,0.7 1,0.7 1,1 0,1"
    run("process yard.mp4 -o a --save csv", "--watch", f"top:{top}", "--watch", f"low:{bottom}")
    run("process yard.mp4 -o b --save csv", "--ignore", top)
    assert [row["region"] for row in read_table(tmp_path / "a/yard/events.csv")] == ["top"]
    assert read_table(tmp_path / "b/yard/events.csv") == []


def test_saved_model_brings_its_settings(run, tmp_path):
    run("process yard.mp4 -o a --save model --rank 3")
    assert run("process yard.mp4 -o b --save csv --model a/yard/model.npz --step 0")[0] == 0
    assert Settings(**read_summary(tmp_path / "b/yard")["settings"]) == Settings(rank=3, step=0)
    assert {row["distance"] for row in read_table(tmp_path / "b/yard/frames.csv")} == {"0"}


def test_damage_is_a_warning_even_when_quiet(run, tmp_path):
    destroy_frames(tmp_path / "yard.mp4", [30])
    status, lines = run("process yard.mp4 -o out --save csv --quiet")
    assert status == 0
    assert "warning: yard.mp4: skipped 1 damaged frame" in lines[0]


def test_one_bad_source_fails_the_batch_but_not_the_others(run, tmp_path):
    status, lines = run("process gone.mp4 yard.mp4 -o out --save csv")
    assert status == 1
    assert "2 sources: 1 done, 1 failed" in lines[-1]
    assert read_summary(tmp_path / "out/yard")["complete"]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("gone.mp4 -o out", 1, "gone.mp4: no such file"),
        ("yard.mp4 -o out --config a\x1b[2J", 2, r"a\x1b[2J"),
        ("yard.mp4 -o yard.mp4", 1, "cannot write"),
        ("yard.mp4 -o out --model yard.mp4", 1, "model"),
        ("yard.mp4", 2, "--output"),
        ("night/1.jpg night/2.JPG -o out", 2, "give their folder: night"),
        ("yard.mp4 -o out --rank 65", 2, "rank: must be"),
        ("yard.mp4 -o out --rnak 4", 2, "did you mean --rank?"),
        ("yard.mp4 -o out --runn", 2, "unknown argument '--runn' (see"),
        ("yard.mp4 -o out --no-shadow", 2, "did you mean --no-shadows?"),
        ("yard.mp4 -o out --save movie", 2, "unknown output 'movie'"),
        ("yard.mp4 -o out --start 3 --end 2", 2, "end: must be later"),
        ("yard.mp4 -o out --start noon", 2, "not a time"),
        ("yard.mp4 -o out --every 0", 2, "--every"),
        ("yard.mp4 -o out --config gone.toml", 2, "gone.toml"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(run, tmp_path, arguments, status, cause):
    actual, (line,) = run(f"process {arguments}")
    assert actual == status
    assert cause in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("word", "hint"),
    [("proces", "mean process?"), ("help", "mean --help?"), ("yard.mp4", "put `gui` or `process`")],
)
def test_a_wrong_command_gets_a_hint(run, word, hint):
    status, (line,) = run(word)
    assert (status, hint in line) == (2, True)


def test_the_plot_needs_no_home_and_ignores_a_matplotlibrc(run, tmp_path):
    run("process yard.mp4 -o plain --save report")
    (tmp_path / "matplotlibrc").write_text("axes.facecolor: black\nfont.family: absent\n")
    homeless = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"), os.devnull)
    command = [sys.executable, "-m", "vision_app", "process", "yard.mp4", "-o", "out", "-q"]
    child = subprocess.run(command, env=os.environ | homeless, capture_output=True, text=True)
    assert (child.returncode, child.stderr) == (0, "")
    plots = [(tmp_path / name / "yard/distance.png").read_bytes() for name in ("plain", "out")]
    assert plots[0] == plots[1]


def test_usage_error_shows_no_password(run):
    status, (line,) = run("rtsp://admin:secret@127.0.0.1/yard")
    assert status == 2
    assert "secret" not in line


def test_window_keeps_its_own_settings_unless_some_are_given(run, monkeypatch):
    launches = []
    monkeypatch.setattr(_gui, "launch", lambda *arguments: launches.append(arguments) or 0)
    for line in ("", "gui yard.mp4 gate.mp4", "gui --rank 3 --fps 1/2"):
        assert run(line) == (0, [])
    assert launches == [
        ([], None, Selection()),
        (["yard.mp4", "gate.mp4"], None, Selection()),
        ([], Settings(rank=3), Selection(fps=0.5)),
    ]


def test_compiling_is_announced(run, monkeypatch):
    monkeypatch.setattr(_model, "is_compiled", lambda: False)
    monkeypatch.setattr(_model, "warm_up", lambda on_compile: on_compile())
    assert "compiling" in run("process yard.mp4 -o out --save csv")[1][0]


def packages_imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "vision_app", *map(str, arguments)]
    child = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip().split(".")[0] for line in child.stderr.splitlines()}


def test_tables_need_neither_qt_nor_the_plotting_libraries(clip, tmp_path):
    packages = packages_imported_by("process", clip, "-o", tmp_path, "--save", "csv")
    assert "numba" in packages
    assert not packages & {"PyQt6", "pyqtgraph", "matplotlib", "jinja2", "distributed"}
