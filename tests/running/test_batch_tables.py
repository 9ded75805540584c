"""The tables of a whole batch, and the counts by interval."""

import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.footage import square_scene, write_video
from tests.made_up import read_table, result, write_results
from tests.running.running import OUT, batch, statuses
from vision_app import Crossing, Line, Region, Settings
from vision_app._choices import Grouping
from vision_app._results.tables.counts import count_crossings

NAME = '=1,"<i>"'
HALVES = [
    Region(name=name, points=((x, 0), (x + 0.5, 0), (x + 0.5, 1), (x, 1)))
    for name, x in ((NAME, 0), ("east", 0.5))
]
SETTINGS = Settings(line=[Line(name=NAME, points=((0.4, 0), (0.4, 1)))], watch=HALVES)
OPTIONS = {"save": ("csv", "tracks"), "settings": SETTINGS}


@pytest.fixture
def card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = write_video("card/2027-03-01_07-14-58.mp4", square_scene(110))
    shutil.copy(first, "card/2027-03-01_09-00-00.mp4")
    return "card"


def counted():
    rows = read_table(OUT / "counts.csv")
    return [(row["clock"][11:19], row["count"]) for row in rows if row["direction"] == "right"]


def test_each_table_has_every_source_and_a_bad_file_costs_nothing(card):
    Path("card/2027-03-01_08-00-00.mp4").write_bytes(b"no video")
    assert statuses(batch(card, **OPTIONS)) == ["done", "failed", "done"]
    events = read_table(OUT / "events.csv")
    assert [(Path(row["source"]).name[11:13], row["clock"][11:19]) for row in events] == [
        ("07", "07:15:00"), ("09", "09:00:02"),
    ]  # fmt: skip
    assert counted() == [("07:00:00", "0"), ("07:15:00", "1"), ("09:00:00", "1")]
    assert [row["region"] for row in read_table(OUT / "zones.csv")] == [f"'{NAME}", "east"] * 2
    for track in read_table(OUT / "tracks.csv"):
        seconds = float(track[f"time_in_{NAME}"]) + float(track["time_in_east"])
        assert seconds == pytest.approx(float(track["end"]) - float(track["start"]), abs=0.1)
    page = (OUT / "index.html").read_text("utf-8")
    assert ("<i>" in page, "From 2027-03-01" in page, "card/" in page) == (False, True, False)


def test_another_interval_needs_no_new_analysis(card):
    batch(card, **OPTIONS)
    assert statuses(batch(card, grouping=Grouping(interval=86400), **OPTIONS)) == ["skipped"] * 2
    assert counted() == [("00:00:00", "1")] * 2
    assert len(read_table(OUT / "2027-03-01_07-14-58/counts.csv")) == 2


def test_older_and_damaged_results_join_with_what_they_have(card):
    batch(card, **OPTIONS)
    older, damaged = sorted(OUT.glob("*/summary.json"))
    stored = json.loads(older.read_text())
    for key in ("clock", "lines", "zones", "tracks", "start", "interval", "offset"):
        del stored[key]
    older.write_text(json.dumps(stored | {"version": 1, "files": ["events.csv"]}))
    older.with_name("events.csv").write_text(
        "event,start,end,duration,peak,peak_time,first_frame,last_frame,objects,region\n"
        '1,2.4,3.96,1.56,0.03,3.12,60,99,1,""\n'
    )
    damaged.with_name("events.csv").write_text("event\nx\n")
    (OUT / ".vision-app-sources.json").unlink()  # as in a copy without hidden files
    warnings = []
    batch(write_video("new/a.mp4", square_scene(110)).parent, warn=warnings.append, **OPTIONS)
    assert [row["end"] for row in read_table(OUT / "events.csv")][1:] == ["3.96"]
    assert len(warnings) == 1 and "left out of the batch's tables" in warnings[0]


def test_a_table_that_is_not_ours_is_left_alone(card):
    OUT.mkdir()
    (OUT / "events.csv").write_text("source,who\nmine\n")
    with pytest.warns(UserWarning, match="events.csv is not a batch's table"):
        batch(card, **OPTIONS)
    assert (OUT / "events.csv").read_text() == "source,who\nmine\n"
    assert len(read_table(OUT / "tracks.csv")) == 2


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    folder = tmp_path_factory.mktemp("counted")
    return write_results(folder, [result(0), result(1, time=4000)], {"tracks"}, settings=SETTINGS)


@given(
    st.lists(st.floats(0, 4000)),
    st.sampled_from([7, 60, 900, 86400]),
    st.datetimes(datetime(2020, 1, 1), datetime(2030, 1, 1)),
)
def test_each_crossing_is_counted_once_on_the_clock(summary, times, interval, clock):
    dated = type(summary)(**vars(summary) | {"clock": clock.isoformat()})
    rows = count_crossings(dated, [Crossing(time, NAME, 1, "left") for time in times], interval)
    rows = [row for row in rows if row.direction == "left"]
    assert sum(row.total for row in rows) == len(times)
    for row in rows:
        assert not (row.clock - datetime.min) % timedelta(seconds=interval)
        inside = sum(row.start - 1e-5 <= time < row.start + interval + 1e-5 for time in times)
        assert row.total <= inside
