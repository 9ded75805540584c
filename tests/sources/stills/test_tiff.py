import cv2
import numpy as np
import PIL.Image
import pytest
import tifffile

from tests.footage import backdrop, cut_off, numbered_frames
from tests.sources.reading import in_step, listing, read_whole, refusal
from vision_app._sources import Damage, expand, is_single_image, open_source

FRAMES = np.array(numbered_frames(12))


def write_pages(path, pages, **options):
    with tifffile.TiffWriter(path, bigtiff=options.pop("bigtiff", False)) as stack:
        for page in pages:
            stack.write(page, **options)
    return path


@pytest.mark.parametrize(
    "write",
    [
        lambda path: write_pages(path, FRAMES, compression="lzw"),
        lambda path: write_pages(path, FRAMES, compression="jpeg", bigtiff=True),
        lambda path: write_pages(path, FRAMES[..., 0] * np.uint16(16), compression="zlib"),
        lambda path: write_pages(path, FRAMES.transpose(0, 3, 1, 2), photometric="rgb"),
        lambda path: write_pages(path, 255 - FRAMES[..., 0], photometric="miniswhite"),
        lambda path: tifffile.imwrite(path, FRAMES[..., 0], ome=True),
        lambda path: tifffile.imwrite(path, FRAMES[..., 0], imagej=True),
        lambda path: tifffile.imwrite(
            path, FRAMES[..., 0].astype(">u2"), imagej=True, truncate=True
        ),
        lambda path: cv2.imwritemulti(str(path), list(FRAMES)),
    ],
)
def test_every_page_of_a_stack_is_a_frame(tmp_path, write):
    write(path := tmp_path / "stack.TIF")
    with open_source(path) as source:
        assert listing(source.frames()) == in_step(range(12))
        assert listing(source.frames(0.4)) == in_step([10, 11])
        assert (source.info.frame_count, source.damage) == (12, Damage())
    assert not is_single_image(path)


@pytest.mark.parametrize(
    ("axes", "options"),
    [
        ("TZC", {"imagej": True}),
        ("TZC", {"imagej": True, "truncate": True}),
        ("TZC", {"ome": True}),
        ("CTZ", {"ome": True}),
        ("ZCT", {"ome": True}),
    ],
)
def test_hyperstack_has_a_frame_for_each_moment(tmp_path, axes, options):
    stack = np.random.default_rng(0).integers(0, 256, (5, 4, 2, 16, 24), np.uint8)
    stored = stack.transpose(*map("TZC".index, axes), 3, 4)
    tifffile.imwrite(
        path := tmp_path / "cells.tif", stored, metadata={"axes": axes + "YX"}, **options
    )
    frames = np.array([frame.bgr() for frame in read_whole(path)[0]])
    assert np.array_equal(frames[..., :0:-1], stack.max(axis=1).transpose(0, 2, 3, 1))
    assert not frames[..., 0].any()


def test_depths_are_the_moments_of_a_hyperstack_that_has_no_others(tmp_path):
    stack = FRAMES.transpose(0, 3, 1, 2)[:, ::-1]
    tifffile.imwrite(path := tmp_path / "cells.tif", stack, imagej=True, metadata={"axes": "ZCYX"})
    assert np.array_equal([frame.bgr() for frame in read_whole(path)[0]], FRAMES)


@pytest.mark.parametrize("axes", ["CYX", "ZCYX"])
@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_each_file_of_a_folder_is_one_moment_if_it_has_only_channels_and_depths(
    tmp_path, axes, kind
):
    stack = np.random.default_rng(0).integers(0, 256, (5, 3, 2, 16, 24), np.uint8)
    for number, moment in enumerate(stack):
        stored = moment if "Z" in axes else moment.max(axis=0)
        tifffile.imwrite(
            tmp_path / f"{number}.tif", stored, metadata={"axes": axes}, **{kind: True}
        )
    frames = np.array([frame.bgr() for frame in read_whole(tmp_path)[0]])
    assert np.array_equal(frames[..., :0:-1], stack.max(axis=1).transpose(0, 2, 3, 1))


def test_several_positions_in_one_file_are_refused(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "cells.ome.tif", ome=True) as file:
        for _ in range(2):
            file.write(np.zeros((5, 2, 16, 24), np.uint8), metadata={"axes": "TCYX"})
    assert "holds 2 positions" in refusal(path)
    assert "holds 2 positions" in refusal(*expand([tmp_path]))


def test_channels_in_separate_files_are_refused(tmp_path):
    planes = "".join(
        f'<TiffData FirstC="{n}" PlaneCount="12"><UUID FileName="c{n}.tif"/></TiffData>'
        for n in range(2)
    )
    xml = f'<OME><Pixels DimensionOrder="XYCZT" SizeC="2" SizeT="12">{planes}</Pixels></OME>'
    path = write_pages(tmp_path / "c0.tif", FRAMES[..., 0], description=xml, metadata=None)
    assert "separate files" in refusal(path)


@pytest.mark.parametrize(
    ("kind", "stated", "rate"),
    [
        ("imagej", {"finterval": 0.5}, 2),
        ("imagej", {"finterval": 2, "tunit": "min"}, 1 / 120),
        ("imagej", {"finterval": 50, "tunit": "msec"}, 20),
        ("imagej", {"finterval": 0}, 25),
        ("ome", {"TimeIncrement": 10}, 0.1),
        ("ome", {"TimeIncrement": 2000, "TimeIncrementUnit": "µs"}, 500),
    ],
)
def test_a_stack_has_the_interval_that_it_states_unless_a_rate_is_given(
    tmp_path, kind, stated, rate
):
    path = tmp_path / "cells.tif"
    tifffile.imwrite(path, FRAMES[..., 0], metadata={"axes": "TYX", **stated}, **{kind: True})
    assert listing(read_whole(path)[0]) == in_step(range(12), rate)
    with open_source(path, fps=4) as source:
        assert source.info.rate == 4


def test_moment_whose_channels_differ_in_size_is_skipped_as_damage(tmp_path):
    pages = list(FRAMES[:6, ..., 0])
    pages[3] = pages[3][:8]
    description = "ImageJ=1.54\nchannels=2\nframes=3\n"
    path = write_pages(tmp_path / "cells.tif", pages, description=description, metadata=None)
    with open_source(path) as source:
        assert [frame.index for frame in source.frames()] == [0, 2]
        assert source.damage == Damage(skipped=1)


def test_stacks_in_a_folder_follow_each_other_and_one_is_enough_to_be_found(tmp_path):
    (folder := tmp_path / "cells").mkdir()
    write_pages(folder / "part1.tif", FRAMES[:7])
    assert expand([tmp_path]) == [str(folder)]
    write_pages(folder / "part2.tif", FRAMES[7:])
    assert listing(read_whole(folder)[0]) == in_step(range(12))


def test_a_preview_is_no_frame(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(FRAMES[0])
        file.write(FRAMES[0, ::4, ::4], subfiletype=1)
    assert is_single_image(tmp_path / "a.tif")


def test_a_stack_that_was_cut_off_says_so_and_nothing_is_logged(tmp_path, caplog):
    frames, source = read_whole(cut_off(write_pages(tmp_path / "a.tif", FRAMES), 0.55))
    assert listing(frames) == in_step(range(6))
    assert source.damage.ends_early and not caplog.records


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "CMYK"])
def test_each_kind_of_colour_is_shown_as_pillow_shows_it(tmp_path, mode):
    image = PIL.Image.fromarray(backdrop().astype(np.uint8)).convert(mode)
    image.save(tmp_path / "a.tif")
    expected = np.array(image.convert("RGB"), int)[..., ::-1]
    assert np.abs(read_whole(tmp_path / "a.tif")[0][0].bgr() - expected).max() <= 1
