"""Whatever a file stores, its frames come upright, at one size, in true colours."""

import itertools
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from tests.footage import backdrop, write_video
from tests.sources.reading import read_whole, refusal
from vision_app._pictures import Planes, picture_size

SCENE = backdrop((96, 64)).astype(np.uint8)
LOSSLESS = {"qp": "0"}


def difference(image, expected):
    assert image.shape == expected.shape
    return np.abs(image.astype(float) - expected).mean()


def as_the_model_sees(picture):
    """BGR by the formulas of BT.601 and BT.709, from nothing but what `picture` states."""
    if not isinstance(picture, Planes):
        return picture
    width, height = picture.width, picture.height
    planes = picture.luma, picture.blue, picture.red
    assert all(plane.flags.c_contiguous for plane in planes)
    luma = picture.luma[:height, :width].astype(float)
    blue, red = (p.repeat(2, 0).repeat(2, 1)[:height, :width] - 128.0 for p in planes[1:])
    if not picture.full_range:
        luma, blue, red = (luma - 16) * 255 / 219, blue * 255 / 224, red * 255 / 224
    kr, kb = (0.2126, 0.0722) if picture.bt709 else (0.299, 0.114)
    b, r = luma + 2 * (1 - kb) * blue, luma + 2 * (1 - kr) * red
    return np.dstack([b, (luma - kr * r - kb * b) / (1 - kr - kb), r])


def assert_shows(frame, expected, tolerance=4):
    assert difference(frame.bgr(), expected) < tolerance
    assert difference(as_the_model_sees(frame.picture), expected) < tolerance


def as_ffmpeg_documents(image, degrees, mirrored):
    """av_display_rotation_set turns anticlockwise; av_display_matrix_flip then mirrors."""
    turned = np.rot90(image, degrees // 90)
    return turned[:, ::-1] if mirrored else turned


@pytest.mark.parametrize("name", ["phone.mp4", "phone.mkv"])
@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv444p"])
@pytest.mark.parametrize(
    ("degrees", "mirrored"), list(itertools.product([0, 90, 180, 270], [False, True]))
)
def test_every_rotation_and_mirroring_is_undone(tmp_path, name, pixel_format, degrees, mirrored):
    path = write_video(
        tmp_path / name,
        [SCENE] * 2,
        pixel_format=pixel_format,
        options=LOSSLESS,
        prepare=lambda stream: stream.set_display_rotation(degrees, hflip=mirrored),
    )
    frames, source = read_whole(path)
    expected = as_ffmpeg_documents(SCENE, degrees, mirrored)
    assert (source.info.height, source.info.width) == expected.shape[:2]
    assert_shows(frames[1], expected)


@pytest.mark.parametrize("degrees", [0, 90])
def test_a_small_copy_shows_the_same_upright_picture(tmp_path, degrees):
    path = write_video(
        tmp_path / "phone.mp4",
        [SCENE] * 2,
        options=LOSSLESS,
        prepare=lambda stream: stream.set_display_rotation(degrees),
    )
    frame = read_whole(path)[0][1]
    halved = cv2.resize(frame.bgr(), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    assert difference(frame.small_bgr(2), halved) < 4


@pytest.mark.parametrize("size", [(96, 64), (97, 65), (33, 17)])
@pytest.mark.parametrize(
    ("codec", "pixel_format"),
    [
        *(("ffv1", f"yuv{layout}") for layout in ("420p", "422p", "444p", "a420p")),
        *(("ffv1", f"yuv{layout}le") for layout in ("420p10", "422p10", "420p16", "444p16")),
        ("ffv1", "bgra"),
        ("ffv1", "gbrp16le"),
        ("png", "rgb48be"),
        ("rawvideo", "nv12"),
        ("ljpeg", "yuvj420p"),
    ],
)
def test_any_depth_layout_and_odd_size_keeps_its_colours(tmp_path, size, codec, pixel_format):
    scene = backdrop((192, 128)).astype(np.uint8)[: size[1], : size[0]].copy()
    path = write_video(tmp_path / "a.nut", [scene] * 2, codec=codec, pixel_format=pixel_format)
    frames, _ = read_whole(path)
    assert picture_size(frames[1].picture) == size
    assert_shows(frames[1], scene)


@pytest.mark.parametrize("pixel_format", ["gray", "gray10le", "gray16le", "ya8"])
def test_grey_comes_as_three_equal_channels(tmp_path, pixel_format):
    grey = cv2.cvtColor(cv2.cvtColor(SCENE, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
    path = write_video(tmp_path / "a.mkv", [grey] * 2, codec="ffv1", pixel_format=pixel_format)
    assert_shows(read_whole(path)[0][0], grey, tolerance=1.5)


def test_a_palette_is_looked_up(tmp_path):
    palette = np.random.default_rng(0).integers(0, 256, (256, 4), np.uint8)  # ARGB
    palette[:, 0] = 255
    entries = (np.arange(64 * 96) % 256).astype(np.uint8).reshape(64, 96)
    with av.open(tmp_path / "a.mov", "w") as container:
        stream = container.add_stream("png", 25, width=96, height=64, pix_fmt="pal8")
        container.mux(stream.encode(av.VideoFrame.from_ndarray((entries, palette), "pal8")))
        container.mux(stream.encode())
    assert_shows(read_whole(tmp_path / "a.mov")[0][0], palette[entries][..., :0:-1], 0.01)


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv420p10le", "yuv444p"])
@pytest.mark.parametrize("full_range", [False, True])
@pytest.mark.parametrize("matrix", ["ITU601", "ITU709"])
def test_colour_tags_are_honoured(tmp_path, pixel_format, full_range, matrix):
    vivid = np.full((64, 96, 3), (20, 230, 60), np.uint8)
    frame = av.VideoFrame.from_ndarray(vivid, "bgr24").reformat(
        format=pixel_format, dst_colorspace=matrix, dst_color_range="JPEG" if full_range else "MPEG"
    )
    with av.open(tmp_path / "a.mkv", "w") as container:
        stream = container.add_stream("libx264", 25, LOSSLESS, width=96, height=64)
        stream.pix_fmt = pixel_format
        stream.colorspace, stream.color_range = frame.colorspace, frame.color_range
        container.mux([*stream.encode(frame), *stream.encode()])
    assert_shows(read_whole(tmp_path / "a.mkv")[0][0], vivid)


def test_later_sizes_and_layouts_are_brought_to_the_first(tmp_path):
    parts = [((96, 64), "yuv420p"), ((192, 128), "yuv420p"), ((80, 80), "yuv444p")]
    path = tmp_path / "joined.ts"
    path.write_bytes(
        b"".join(
            write_video(
                tmp_path / "part.ts", [cv2.resize(SCENE, size)] * 10, pixel_format=layout
            ).read_bytes()
            for size, layout in parts
        )
    )
    frames, source = read_whole(path)
    assert [frame.time for frame in frames] == pytest.approx(np.arange(30) / 25)
    assert source.damage.warnings() == []
    for frame in frames:
        assert_shows(frame, SCENE, tolerance=5)


def test_ordinary_video_is_handed_over_without_a_copy(tmp_path):
    frame = read_whole(write_video(tmp_path / "a.mp4", [SCENE] * 2))[0][0]
    assert not frame.picture.luma.flags.owndata
    assert frame.bgr() is frame.bgr()


def test_an_absurd_frame_size_is_refused_by_its_header(tmp_path):
    path = tmp_path / "huge.y4m"
    path.write_bytes(b"YUV4MPEG2 W16000 H16000 F25:1 C420\nFRAME\n" + bytes(1000))
    assert "megapixels" in refusal(path)


@pytest.mark.parametrize(("degrees", "aspect"), [(0, 2), (90, 0.5)])
def test_the_pixels_shape_is_told_and_they_are_not_stretched(tmp_path, degrees, aspect):
    def prepare(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)
        stream.set_display_rotation(degrees)

    frames, source = read_whole(write_video(tmp_path / "a.mp4", [SCENE] * 2, prepare=prepare))
    assert (source.info.pixel_aspect, frames[0].bgr().size) == (aspect, SCENE.size)


def hlg(nits):
    scene = (nits / 1000) ** (1 / 1.2)
    upper = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), upper)


def pq(nits):
    power = (nits / 10_000) ** (2610 / 16384)
    return ((3424 + 2413 * 32 * power) / (4096 + 2392 * 32 * power)) ** (2523 / 32)


@pytest.mark.parametrize(("transfer", "curve"), [(18, hlg), (16, pq)])
def test_hdr_shows_the_colours_of_the_scene(tmp_path, transfer, curve):
    to_bt2020 = [[0.8956, 0.0880, 0.0164], [0.0114, 0.9195, 0.0691], [0.0433, 0.3293, 0.6274]]
    signal = curve(203 * (SCENE / 255) ** 2.4 @ np.transpose(to_bt2020))

    def prepare(stream):
        stream.codec_context.color_trc, stream.codec_context.color_primaries = transfer, 9

    stored = (255 * signal).round().astype(np.uint8)
    path = write_video(
        tmp_path / "a.mov",
        [stored] * 2,
        pixel_format="yuv420p10le",
        options=LOSSLESS,
        prepare=prepare,
    )
    assert difference(stored, SCENE) > 8
    assert_shows(read_whole(path)[0][1], SCENE, tolerance=5)
