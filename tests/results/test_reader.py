import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.made_up import read_summary, read_table, result, write_results
from vision_app import Crossing, Event, Line, Region, Results, Settings, VisionAppError
from vision_app._detection import SceneChange
from vision_app._results.tables.csv_files import as_text, from_text

NAME = '=SUM(1,2) "Tür";\nnext'
WHOLE = ((0, 0), (1, 0), (1, 1), (0, 1))


def passing(hidden=()):
    """One object that moves two pixels a frame from frame 10 to 45, and then a change."""
    change = SceneChange("light", 0.25, 0.4)
    return [
        result(
            i,
            *[(2 * i - 18, 20, 10, 12)] * (10 <= i <= 45 and i not in hidden),
            change=change if i == 90 else None,
        )
        for i in range(100)
    ]


def test_what_was_written_is_read_back_as_records(tmp_path):
    shapes = {
        "line": [Line(name=NAME, points=((0.5, 0), (0.5, 1)))],
        "watch": [Region(name=NAME, points=WHOLE)],
    }
    settings, clock = Settings(scene_width=9.6, **shapes), datetime(2024, 5, 6, 7, tzinfo=UTC)
    write_results(tmp_path, passing(), {"csv", "tracks"}, settings=settings, clock=clock)
    results = Results.open(str(tmp_path))
    assert (results.folder, results.settings) == (tmp_path, settings)
    (event,), (track,) = results.events, results.tracks
    assert (event.start, event.end, event.region) == (0.4, 1.8, NAME)
    assert event.clock == clock.replace(microsecond=400_000)
    assert track[:9] == pytest.approx((1, 0.4, 1.8, 70, 50, 120, 7, 5, 1.2))
    crossed = clock.replace(second=1, microsecond=220_000)
    assert results.crossings == [Crossing(1.22, NAME, 1, "right", crossed, pytest.approx(5))]
    assert results.zones == [(NAME, 1, 0.4, 1.8)]
    assert results.changes == [(3.2, "light", 0.25, None)]
    assert results.summary.lines == {NAME: {"left": 0, "right": 1}}
    assert read_table(tmp_path / "crossings.csv")[0]["line"] == f"'{NAME}"
    assert read_table(tmp_path / "zones.csv")[0]["region"] == f"'{NAME}"


def test_mot_file_counts_from_one_and_bridges_a_short_absence(tmp_path):
    results = passing(hidden=range(30, 34))
    results[60] = result(60, (5, 50, 2, 2))
    write_results(tmp_path, results, {"tracks"})
    rows = np.loadtxt(tmp_path / "mot.txt", delimiter=",")
    expected = [(i + 1, 1, 2 * i - 17, 21, 10, 12, 1, -1, -1, -1) for i in range(10, 46)]
    np.testing.assert_allclose(rows, expected)


@given(st.text("'=+- \ta@", max_size=5))
def test_any_name_is_read_back_as_it_was(name):
    assert from_text(as_text(name)) == name


def test_folder_of_version_1_opens(tmp_path):
    write_results(tmp_path, passing(), {"csv"})
    newer = ("clock", "tracks", "changes", "lines", "zones")
    summary = {key: value for key, value in read_summary(tmp_path).items() if key not in newer}
    summary |= {"version": 1, "files": ["frames.csv", "events.csv"], "settings": {"rank": 6}}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    (tmp_path / "changes.csv").unlink()
    (tmp_path / "events.csv").write_text(
        "event,start,end,duration,peak,peak_time,first_frame,last_frame,objects,region\n"
        '1,2.4,3.96,1.56,0.03,3.12,60,99,1,"drive"\n'
    )
    results = Results.open(tmp_path)
    assert results.events == [Event(1, 2.4, 3.96, 0.03, 3.12, "drive", 60, 99, 1, None)]
    assert (results.settings, results.tracks, results.changes) == (Settings(rank=6), [], [])


def test_what_cannot_be_read_is_named(tmp_path):
    write_results(tmp_path / "yard", passing(), {"csv"})
    for folder, cause in ((tmp_path, "such as .*yard"), (tmp_path / "no", "no such folder")):
        with pytest.raises(VisionAppError, match=cause):
            Results.open(folder)
    for content in ("event;start\n1;2,4\n", "time,event\n1,x\n", "event,start,end\n1,2"):
        (tmp_path / "yard/events.csv").write_text(content)
        with pytest.raises(VisionAppError, match=r"events\.csv is damaged"):
            list(Results.open(tmp_path / "yard").events)


@pytest.mark.parametrize("lines_left", [0, 1])
@pytest.mark.parametrize("table", ["events", "tracks", "crossings", "zones", "changes"])
def test_a_table_that_lost_rows_is_not_taken_for_empty(tmp_path, table, lines_left):
    settings = Settings(line=[Line(points=((0.5, 0), (0.5, 1)))], watch=[Region(points=WHOLE)])
    write_results(tmp_path, passing(), {"csv", "tracks"}, settings=settings)
    path = tmp_path / f"{table}.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:lines_left]))
    with pytest.raises(VisionAppError, match=rf"{table}\.csv is damaged: it has 0 of the 1 rows"):
        getattr(Results.open(tmp_path), table)


@pytest.mark.parametrize("depth", [500, 100_000])
def test_a_summary_that_is_nested_too_deep_is_damaged(tmp_path, depth):
    write_results(tmp_path, passing()[:2], {"csv"})
    path = tmp_path / "summary.json"
    path.write_text(path.read_text().replace('"rank": 8', f'"rank": {"[" * depth}{"]" * depth}'))
    with pytest.raises(VisionAppError, match=r"summary\.json is damaged"):
        Results.open(tmp_path)
