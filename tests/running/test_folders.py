"""Each source has a folder of its own, and keeps it."""

import shutil
from pathlib import Path

import pytest

from tests.running.running import OUT, batch, folders, statuses
from vision_app._errors import OutputError
from vision_app._running.register import Register


def names(*sources):
    return Register(OUT, {}).assign(sources)


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        (["x/door.mp4", "y/door.mp4", "y/yard.mp4"], ["door-x", "door-y", "yard"]),
        (["x/mon/1.mp4", "y/mon/1.mp4"], ["1-x-mon", "1-y-mon"]),
        (["x/door.mp4", "x/door.mkv"], ["door-mp4", "door-mkv"]),
        (["x/Door.mp4", "y/door.mp4"], ["Door-x", "door-y"]),
        (["x/index.csv.mp4"], ["index.csv-x"]),
        (["rtsp://a:1@cam/v", "rtsp://a:2@cam/v"], ["cam-v-2", "cam-v-3"]),
    ],
)
def test_equal_names_are_told_apart_by_where_they_are(clip, sources, expected):
    assert names(*sources) == expected


def test_no_two_of_many_awkward_names_share_a_folder(clip):
    stems = ["a", "A", "a-x", "a-2", "a?", "a*", "é", "e\u0301", "n" * 230 + "1", "n" * 230 + "2"]
    sources = [f"{d}/{stem}.{e}" for d in ("x", "y/x") for stem in stems for e in ("mp4", "avi")]
    assert len({name.lower() for name in names(*sources)}) == len(sources)


def test_folders_stay_when_inputs_are_added_reordered_or_spelt_otherwise(clip):
    first = folders(batch(clip("y/door.mp4", 70)))
    assert first == {"y/door.mp4": "door"}
    outcomes = batch(clip("x/door.mp4", 80), "y/door.mp4", clip("z/door.mp4", 90))
    assert statuses(outcomes) == ["done", "skipped", "done"]
    again = batch("z/../z/door.mp4", Path("x").absolute(), "y/*.mp4")
    assert statuses(again) == ["skipped"] * 3
    assert [(o.job.folder.name, o.summary.frames) for o in again] == [
        ("door-z", 90),
        ("door-x", 80),
        ("door", 70),
    ]


def test_an_archive_that_was_moved_is_recognized(clip):
    clip("old/x/door.mp4", 70), clip("old/y/door.mp4", 80)
    batch("old")
    shutil.move("old", "new")
    outcomes = batch("new/y", "new/x")
    assert statuses(outcomes) == ["skipped", "skipped"]
    assert list(folders(outcomes).values()) == ["door-y", "door-x"]


def test_the_result_of_a_deleted_file_is_not_taken_over_by_its_namesake(clip):
    batch(clip("x/door.mp4", 70))
    shutil.rmtree("x")
    assert folders(batch(clip("y/door.mp4", 80), overwrite=True)) == {"y/door.mp4": "door-y"}


@pytest.mark.parametrize("out", ["in/out", "in", "."])
def test_results_are_never_taken_as_input(clip, out):
    clip("in/a.mp4"), clip("in/b.mp4")
    options = {"out": out, "save": ("mask", "masks", "clips")}
    assert statuses(batch("in", **options)) == ["done", "done"]
    shell_globs = [map(str, Path("in").glob(pattern)) for pattern in ("*/", "**/*.m*")]
    above = ["in"] if out == "in" else ["."]
    for specs in (["in"], above, ["in/**"], ["**/*.m*"], *(["in", *g] for g in shell_globs)):
        assert statuses(batch(*specs, **options)) == ["skipped", "skipped"], specs


@pytest.mark.parametrize("nested", ["[" * 100_000, "[" * 500 + "]" * 500], ids=["open", "closed"])
def test_a_register_that_is_nested_too_deep_is_damaged(clip, nested):
    source = clip("a.mp4")
    OUT.mkdir()
    (OUT / ".vision-app-sources.json").write_text(f'{{"version": 1, "folders": {{"a": {nested}}}}}')
    with pytest.raises(OutputError, match=r"sources\.json is damaged; delete it"):
        batch(source)
