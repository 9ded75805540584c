"""Deep pixels become visible, whatever part of their range they use."""

import av
import numpy as np
import pytest
import tifffile

from tests.footage import backdrop, write_images
from tests.sources.reading import read_whole

WARM = np.s_[20:36, 30:46]


def sensor_frames(offset, gain, kind, *, relief=1):
    """A scene of about `gain` units, with a hot pixel, and with a warm square in frame 13 only."""
    scene = relief * (backdrop((96, 64))[..., 0] - 50) / 100
    frames = scene + np.random.default_rng(0).normal(0, 0.01, (30, 64, 96))
    frames[13][WARM] = 2
    frames = (offset + gain * frames).astype(kind)
    frames[:, 0, 0] = np.nan if frames.dtype.kind == "f" else np.iinfo(kind).max
    return frames


def write_deep_video(path, frames, layout):
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", 25, width=96, height=64, pix_fmt=layout)
        for image in frames:
            if layout == "yuv444p16le":
                planes = np.dstack([image, *np.full((2, 64, 96), 0x8000, np.uint16)])
                frame = av.VideoFrame.from_ndarray(planes, layout)
            else:
                frame = av.VideoFrame.from_ndarray(image, "gray16le")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def assert_visible_and_steady(path):
    shown = np.array([frame.bgr()[..., 1] for frame in read_whole(path)[0]], float)
    assert len(shown) == 30 and shown[0].std() > 20
    assert shown[13][WARM].min() > np.percentile(shown[12], 99) + 15
    assert np.ptp(shown[:, 40:].mean(axis=(1, 2))) < 1


@pytest.mark.parametrize(
    ("offset", "gain", "kind"),
    [
        (29_300, 300, np.uint16),
        (400, 1500, np.uint16),
        (-900, 400, np.int16),
        (3e6, 5000, np.uint32),
        (-5, 12, np.float32),
        (2e-4, 1e-4, np.float64),
    ],
)
def test_a_stack_of_any_numbers(tmp_path, offset, gain, kind):
    tifffile.imwrite(tmp_path / "a.tif", sensor_frames(offset, gain, kind))
    assert_visible_and_steady(tmp_path / "a.tif")


@pytest.mark.parametrize("layout", ["gray16le", "gbrp16le", "yuv444p16le", None])
@pytest.mark.parametrize(("offset", "gain"), [(29_300, 300), (400, 1500)])
def test_video_and_stills_of_16_bits(tmp_path, layout, offset, gain):
    frames = sensor_frames(offset, gain, np.uint16)
    path = tmp_path / "a.mkv"
    assert_visible_and_steady(
        write_deep_video(path, frames, layout) if layout else write_images(path, frames)
    )


def test_the_noise_of_a_featureless_scene_does_not_fill_the_range(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", sensor_frames(29_300, 300, np.uint16, relief=0))
    frames, _ = read_whole(tmp_path / "a.tif")
    assert frames[0].bgr()[1:].std() < 5
    assert frames[13].bgr()[WARM].min() > frames[0].bgr().mean() + 100
