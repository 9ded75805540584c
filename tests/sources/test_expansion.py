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
    touch("n/thumbnails/1.jpg", "n/thumbnails/2.jpg", "n/@eaDir/2.mp4")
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
