import base64
import re
from html.parser import HTMLParser

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.footage import number_of
from tests.made_up import BOX, detection, numbered_results, result, write_results
from vision_app._detection import SceneChange
from vision_app._results.report import plot, trace
from vision_app._results.report.heat import HeatMap
from vision_app._results.report.trace import Trace
from vision_app._settings import Line, Region, Settings


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, tag, attribute):
        return [attributes[attribute] for name, attributes in self.tags if name == tag]


def decoded(address):
    data = base64.b64decode(address.removeprefix("data:image/jpeg;base64,"), validate=True)
    return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)


def test_page_holds_the_plot_the_heat_map_and_each_event_at_its_peak(tmp_path):
    results = numbered_results(120, range(30, 45), range(90, 120))
    for index in (41, 111):
        results[index] = result(index, (35, 2, 30, 16), picture=results[index].frame.picture)
    write_results(tmp_path, results, {"report", "overlay"})

    page = Page(tmp_path)
    *thumbnails, _heat_map, _paths = map(decoded, page.values("img", "src"))
    assert [number_of(image) for image in thumbnails] == [41, 111]
    assert "0:01.2 – 0:01.8" in page.text
    assert page.values("a", "href") == ["overlay.mp4#t=0.20", "overlay.mp4#t=2.60"]
    tags = {tag for tag, _ in page.tags}
    assert "svg" in tags
    assert not tags & {"script", "link", "iframe"}
    assert cv2.imread(str(tmp_path / "distance.png")).std() > 5


def test_two_events_that_end_with_the_video_each_have_their_own_picture(tmp_path):
    results = numbered_results(95, range(10, 40))
    for index in range(50, 95):  # a speck in doubt keeps the first event open behind the second
        boxes = [(5, 50, 2, 2), *[(35, 2, 30, 16 + (index == 90))] * (index >= 75)]
        results[index] = result(index, *boxes, picture=results[index].frame.picture)
    write_results(tmp_path, results, {"report", "clips"})
    first, second, _heat_map, _paths = map(decoded, Page(tmp_path).values("img", "src"))
    assert (10 <= number_of(first) < 40, number_of(second)) == (True, 90)
    assert len(list(tmp_path.glob("clips/*"))) == 2


def test_names_stay_text(tmp_path):
    name = '</title><script>alert("{{ 7*7 }}")</script> $x^$ 庭'
    region = Region(name=name, points=((0, 0), (1, 0), (1, 1)))
    settings = Settings(watch=[region], line=[Line(name=name, points=((0, 0), (1, 1)))])
    results = numbered_results(10, range(10))
    write_results(tmp_path, results, {"report"}, name=name, settings=settings)
    page = Page(tmp_path)
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.text.count(name) == 7  # title, heading, event, and each shape twice


@pytest.mark.filterwarnings("error")
def test_one_still_frame_of_a_stopped_run_makes_an_honest_page(tmp_path):
    write_results(tmp_path, [result(0)], {"report"}, complete=False)
    text = Page(tmp_path).text
    assert all(words in text for words in ("stopped early", "Nothing moved", "There were none"))


@given(st.integers(1, 20_000), st.integers(0, 2**32))
def test_trace_is_bounded_and_keeps_each_extreme_at_its_time(count, seed):
    values, trace = np.random.default_rng(seed).random(count), Trace()
    for time, value in enumerate(values.tolist()):
        trace.add(time, value, 1 - value)
    starts, ends = trace.column("start"), trace.column("end")
    assert len(starts) <= 2048
    assert [*starts, count] == [0, *(ends + 1)]
    assert np.array_equal(trace.column("distance"), np.maximum.reduceat(values, starts))
    assert np.array_equal(trace.column("least_distance"), np.minimum.reduceat(values, starts))
    assert np.array_equal(trace.column("foreground"), np.maximum.reduceat(1 - values, starts))


def test_heat_map_is_hottest_where_foreground_was_most_often():
    size, often, once = (1001, 501), (100, 100, 100, 100), (700, 300, 100, 100)
    heat = HeatMap(*size)
    for boxes in ([often], [often], [often, once], []):
        heat.add(detection(*boxes, size=size))
    picture = heat.over(np.zeros((501, 1001, 3), np.uint8), Settings()).sum(axis=2)
    assert heat.hottest == 0.75
    assert picture[150, 150] > picture[350, 750] > picture[350, 150] == 0


def test_page_answers_with_counts_stays_and_changes(tmp_path):
    west = Region(name="west", points=((0, 0), (0.5, 0), (0.5, 1), (0, 1)))
    settings = Settings(watch=[west], line=[Line(name="gate", points=((0.5, 0), (0.5, 1)))])
    results = [result(i, *[(2 * i, 20, 10, 12)] * (i < 40)) for i in range(100)]
    results[90] = result(90, change=SceneChange("covered", 0.25, 0.4))
    write_results(tmp_path, results, {"report"}, settings=settings)
    page = Page(tmp_path)
    assert all(words in page.text for words in ("1 right", "west10:00.8", "0:03.2covered250.0"))
    assert "From 0:00: 0 left 1 right" in {values.get("title") for _, values in page.tags}
    assert "<!-- covered -->" in (tmp_path / "report.html").read_text("utf-8")  # the plot's label
    paths = decoded(page.values("img", "src")[-1]).astype(int)
    assert np.ptp(paths[258:262, 700], axis=1).max() > 80 > np.ptp(paths[400, 700])


def test_later_events_add_little_to_the_page(tmp_path, monkeypatch):
    # The plot grows until it has this many points.
    monkeypatch.setattr(plot, "_COLUMNS", 50)
    monkeypatch.setattr(trace, "_MAX_BINS", 64)

    def page_size(count):
        results = [result(i, *[BOX] * (i % 2), time=60.0 * i) for i in range(2 * count)]
        assert write_results(tmp_path / str(count), results, {"report"}).events == count
        return (tmp_path / str(count) / "report.html").stat().st_size

    assert page_size(160) - page_size(60) < 100 * 400
    linked = re.findall(
        r"url\((thumbnails/.*?)\)", (tmp_path / "60/report.html").read_text("utf-8")
    )
    assert len(linked) == 60 - 48
    assert all((tmp_path / "60" / name).exists() for name in linked)
