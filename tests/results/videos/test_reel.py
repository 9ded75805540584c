"""What is handed over: the reel, the crops, and a report that links them."""

import re

import cv2
import numpy as np
import pytest

import vision_app
from tests.footage import number_of, numbered_frames, read_video, square_scene, write_video
from tests.made_up import numbered_results, result, write_results
from vision_app._results.videos.reel import Part, write_reel


def test_parts_of_several_files_are_joined_and_what_they_share_is_shown_once(tmp_path):
    first = write_video(tmp_path / "a.mp4", numbered_frames(100))
    second = write_video(tmp_path / "b.mkv", numbered_frames(20, (192, 128)))
    parts = [Part(first, 0.4, 0.8), Part(first, 0.6, 1), Part(first, 3, 3.2), Part(second, -1, 0.2)]
    begins = write_reel(tmp_path / "reel.mp4", parts)
    frames, times = read_video(tmp_path / "reel.mp4")
    assert [*map(number_of, frames)] == [*range(10, 26), *range(75, 81), *range(6)]
    assert np.diff(times) == pytest.approx(0.04)
    assert [*begins.values()] == pytest.approx([0, 0.2, 0.64, 0.88])


def test_a_live_source_has_its_reel_from_its_excerpts(tmp_path):
    summary = write_results(tmp_path, numbered_results(200, range(60, 100)), {"reel"})
    assert set(summary.files) == {"excerpts", "reel.mp4"}
    assert set(range(60, 100)) <= set(map(number_of, read_video(tmp_path / "reel.mp4")[0]))


def test_without_events_there_is_no_reel_and_a_rerun_is_content(tmp_path):
    clip = write_video(tmp_path / "calm.mp4", square_scene(45))
    assert vision_app.process(clip, tmp_path / "out", save="reel").summary.files == ()
    assert vision_app.process(clip, tmp_path / "out", save="reel").summary.skipped


@pytest.mark.parametrize(
    ("name", "link"), [("a.mp4", "excerpts/event-0001.mp4"), ("a.ts", "reel.mp4#t=0.00")]
)
def test_play_links_what_a_browser_plays_and_the_page_names_no_folder(tmp_path, name, link):
    clip = write_video(tmp_path / name, square_scene(100))
    folder = vision_app.process(clip, tmp_path / "out", save="report,excerpts,reel").folder
    page = (folder / "report.html").read_text("utf-8")
    assert re.findall('href="([^"]*)">Play<', page) == [link]
    assert name in page and tmp_path.name not in page


def test_a_crop_is_the_largest_whole_view(tmp_path):
    results = []
    for index in range(40):  # it grows, and then leaves by the right edge
        x, side = 2 * index, 10 + index // 2
        picture = np.full((64, 96, 3), 5 * index, np.uint8)
        results.append(result(index, (x, 20, min(side, 96 - x), side), picture=picture))
    write_results(tmp_path, results, {"crops", "report"})
    (path,) = tmp_path.glob("crops/*")
    assert 30 <= round(cv2.imread(str(path)).mean() / 5) <= 34
    assert f"crops/{path.name}" in (tmp_path / "report.html").read_text("utf-8")
