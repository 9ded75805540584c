from pathlib import Path

from vision_app._cli.narrator import Narrator
from vision_app._cli.progress import Bars, Pace
from vision_app._running.job import COMPILING, Job, Progress
from vision_app._settings import Settings


def at(frames, total=10_000, status=""):
    return Progress(frames, total, frames / 25, 2, status)


def test_rate_and_time_left_follow_the_recent_pace():
    pace = Pace()
    for second in range(60):
        pace.describe(at(1 + 10 * second), second)
    for second in range(60, 81):
        text = pace.describe(at(1000 + 100 * (second - 60)), second)
    assert text == "30%, 100 frames/s, 1:10 left, events: 2"


def test_endless_source_shows_its_count():
    pace = Pace()
    pace.describe(at(5, None), 0)
    assert pace.describe(at(1005, None), 4) == "1,005 frames, 250 frames/s, events: 2"


def test_bar_shows_a_name_as_text(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    bars = Bars()
    bars.show("[/red]yard", at(5000))
    bars.close()
    drawn = capsys.readouterr().err
    assert "[/red]yard" in drawn
    assert "50%" in drawn


def test_status_is_told_once(capsys):
    job = Job("yard.mp4", Path("yard"), Settings())
    with Narrator(quiet=False) as narrator:
        for status in (COMPILING, COMPILING, ""):
            narrator.progressed(job, at(0, status=status))
    assert capsys.readouterr().err == f"yard: {COMPILING}\n"
