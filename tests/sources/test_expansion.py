from pathlib import Path

import pytest

from vision_app._sources import expand


@pytest.fixture
def touch(tmp_path, monkeypatch):
    def create(*names):
        for path in map(Path, names):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()

    monkeypatch.chdir(tmp_path)
    return create


def found(*specs, **options):
    return [spec.replace("\\", "/") for spec in expand(specs, **options)]


def test_a_folder_gives_its_videos_at_any_depth_in_natural_order(touch):
    wanted = ["n/2.MP4", "n/10.mkv", "n/day2/1.h264", "n/day10/1.mp4"]
    touch(*wanted, "n/notes.txt", "n/._2.mp4", "n/.trash/3.mp4", "n/2.jpg", "n/10.jpg")
    touch("n/@eaDir/2.mp4")
    assert found("n") == wanted


def test_a_folder_of_images_is_one_source_even_beside_a_video(touch):
    touch(*(f"{folder}/{number}.png" for folder in ("s/a", "s/b") for number in range(9)))
    assert found("s") == ["s/a", "s/b"]
    touch("s/a/preview.mp4")
    assert found("s/a") == ["s/a", "s/a/preview.mp4"]


def test_globs_take_videos_unless_they_name_a_suffix(touch):
    touch("n/1.mp4", "n/1.txt", "n/2.bin", "n/deep/3.mp4")
    assert found("n/*") == found("n/**/*.mp4") == found("n/**") == ["n/1.mp4", "n/deep/3.mp4"]
    assert found("n/*.bin") == ["n/2.bin"]


def test_a_name_that_looks_like_a_glob_is_taken_as_it_is(touch):
    touch("[a].mp4", "a.mp4", "[b]/1.mp4")
    assert found("[a].mp4", "[b]") == ["[a].mp4", "[b]/1.mp4"]


def test_the_given_order_is_kept_and_each_source_comes_once(touch):
    touch("n/1.mp4", "n/2.mp4")
    assert found("n/2.mp4", "0", "n", "./n/1.mp4", "0") == ["n/2.mp4", "0", "n/1.mp4"]


def test_what_matches_nothing_is_passed_on_to_be_reported(touch):
    Path("empty").mkdir()
    specs = ["absent.mp4", "n/*.mp4", "empty", "-", "x" * 5000]
    assert found(*specs) == specs


def test_stills_beside_videos_or_in_a_sibling_folder_are_sources(touch):
    touch("card/a/1.JPG", "card/a/2.JPG", "card/a/3.MP4", "card/b/1.jpg", "card/b/2.jpg")
    lines = []
    assert found("card", warn=lines.append) == ["card/a", "card/a/3.MP4", "card/b"]
    assert lines == []


def test_what_could_be_footage_and_is_passed_over_is_named_once(touch):
    touch("n/1.mp4", "n/1.jpg", "n/2.gif", "n/3.HEIC", "n/notes.txt", "n/._1.mp4", "far/4.mp4")
    touch("n/s/1.png", "n/s/2.png", "n/s/cover.png")
    Path("n/link").symlink_to(Path("far").absolute())
    lines = []
    assert found("n", "n/*.mp4", "n", "n/2.gif", warn=lines.append) == ["n/1.mp4", "n/s", "n/2.gif"]
    assert [line.replace("\\", "/") for line in lines] == [
        "passed over n/1.jpg, n/3.HEIC, n/link",
        "passed over n/s/cover.png",
    ]


def test_a_glob_names_the_stills_that_it_leaves_and_counts_many(touch):
    touch("n/a.mp4", *(f"n/{number}.jpg" for number in range(8)))
    lines = []
    assert found("n/*", warn=lines.append) == ["n/a.mp4"]
    assert len(lines) == 1 and lines[0].endswith("4.jpg and 3 more")
