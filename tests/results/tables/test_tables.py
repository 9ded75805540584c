import pytest

from tests.made_up import BOX, numbered_results, read_table, result, write_results
from vision_app._results import as_text
from vision_app._settings import Region, Settings


def test_tables_hold_each_frame_object_and_event(tmp_path):
    write_results(tmp_path, numbered_results(60, range(50, 60)), {"csv", "objects"})
    frames = read_table(tmp_path / "frames.csv")
    assert [int(row["frame"]) for row in frames] == list(range(60))
    assert frames[50] == {
        "frame": "50", "time": "2", "distance": "0.001", "foreground": "0.0390625",
        "objects": "1", "state": "learning",
    }  # fmt: skip
    objects = read_table(tmp_path / "objects.csv")
    assert len(objects) == 10
    assert list(objects[1].values()) == ["51", "2.04", *map(str, BOX), "240", "1", "50.00", "10.00"]
    (event,) = read_table(tmp_path / "events.csv")
    assert (event["start"], event["end"], event["duration"]) == ("2", "2.36", "0.36")


def test_time_keeps_its_digits_after_weeks(tmp_path):
    write_results(tmp_path, [result(0), result(1, time=3000000.04)], {"csv"})
    assert [row["time"] for row in read_table(tmp_path / "frames.csv")] == ["0", "3000000.04"]


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "\t=a", "  =a", "\r=a"])
def test_formula_becomes_text(name):
    assert as_text(name) == f"'{name}"


def test_region_name_survives_as_one_text_cell(tmp_path):
    name = '=SUM(1,2) "Tür";\nnext'
    settings = Settings(watch=(Region(name=name, points=((0, 0), (1, 0), (1, 1))),))
    write_results(tmp_path, numbered_results(10, range(10)), {"csv"}, settings=settings)
    assert [row["region"] for row in read_table(tmp_path / "events.csv")] == [f"'{name}"]
