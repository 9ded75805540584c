import struct
import zlib

import cv2
import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest

from tests.footage import backdrop, cut_off, numbered_frames, write_images
from tests.sources.reading import in_step, listing, read_whole, refusal
from vision_app._sources import Damage

FRAMES = numbered_frames(12)
SCENE = backdrop((96, 64)).astype(np.uint8)


def png_that_claims(width, height):
    data = bytearray(cv2.imencode(".png", SCENE)[1].tobytes())
    data[16:24] = struct.pack(">II", width, height)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    return bytes(data)


def test_unpadded_numbers_are_read_in_order_among_strays(tmp_path):
    folder = write_images(tmp_path / "Überwachung.v2", FRAMES, "img{}.jpg", first=1)
    (folder / "img7.jpg").rename(folder / "IMG7.JPG")
    (folder / "old5.png").mkdir()
    write_images(folder, [SCENE], "folder.jpg")
    for stray in ("._img1.jpg", ".img3.jpg", "Thumbs.db", "notes.txt", "img4.jpg.xmp"):
        (folder / stray).write_bytes(b"stray")
    frames, source = read_whole(folder)
    assert listing(frames) == in_step(range(12))
    assert (source.info.name, source.damage) == ("Überwachung.v2", Damage())


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".bmp", ".tif", ".webp"])
def test_damaged_images_are_skipped_and_counted_in_silence(tmp_path, capfd, suffix):
    noise = np.random.default_rng(0).integers(0, 30, (64, 96, 3), np.uint8)
    write_images(tmp_path, [frame + noise for frame in FRAMES], "{}" + suffix)
    (tmp_path / f"3{suffix}").write_bytes(b"")
    (tmp_path / f"4{suffix}").write_bytes(b"not an image")
    cut_off(tmp_path / f"8{suffix}", 0.5)
    frames, source = read_whole(tmp_path)
    assert listing(frames) == in_step([0, 1, 2, 5, 6, 7, 9, 10, 11])
    assert source.damage == Damage(skipped=3)
    assert capfd.readouterr().err == ""


def test_time_starts_at_the_first_image_that_can_be_read(tmp_path):
    write_images(tmp_path, FRAMES, first=1)
    (tmp_path / "000000.png").write_bytes(b"")
    frames, source = read_whole(tmp_path)
    assert (listing(frames), source.damage) == (in_step(range(12)), Damage(skipped=1))


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_undone(tmp_path, orientation, suffix):
    exif = PIL.Image.Exif()
    exif[PIL.Image.ExifTags.Base.Orientation] = orientation
    stored = PIL.Image.fromarray(SCENE)
    stored.save(tmp_path / f"1{suffix}", exif=exif, subsampling=0)
    stored.info["exif"] = exif.tobytes()
    expected = np.array(PIL.ImageOps.exif_transpose(stored))[..., ::-1]
    assert np.abs(read_whole(tmp_path)[0][0].bgr().astype(int) - expected).mean() < 3


def test_grey_alpha_and_other_sizes_all_become_the_first_size_in_bgr(tmp_path):
    grey = cv2.cvtColor(SCENE, cv2.COLOR_BGR2GRAY)
    with_alpha = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGRA)
    write_images(tmp_path, [grey, with_alpha, cv2.resize(grey, (192, 128)), grey * np.uint16(257)])
    frames, _ = read_whole(tmp_path)
    assert len(frames) == 4
    for frame in frames:
        assert frame.picture.shape == (64, 96, 3)
        assert np.abs(frame.picture.astype(int) - grey[..., None]).mean() < 1


@pytest.mark.parametrize(
    "white", [np.uint16(1023), np.uint16(4095), np.uint16(65535), np.float32(1)]
)
def test_deep_images_use_the_range_that_the_camera_filled(tmp_path, white):
    write_images(tmp_path, [(SCENE / 255 * white).astype(white.dtype)] * 2, "{}.tif")
    assert np.abs(read_whole(tmp_path)[0][1].picture.astype(int) - SCENE).max() <= 1


@pytest.mark.parametrize("side", [12_000, 30_000])
def test_an_absurd_image_is_refused_first_and_skipped_later(tmp_path, side):
    write_images(tmp_path, FRAMES)
    (tmp_path / "000005.png").write_bytes(png_that_claims(side, side))
    assert read_whole(tmp_path)[1].damage == Damage(skipped=1)
    (tmp_path / "000000.png").write_bytes(png_that_claims(side, side))
    assert "megapixels" in refusal(tmp_path)


def test_a_folder_without_usable_images_is_refused(tmp_path):
    assert "holds no images" in refusal(tmp_path)
    (tmp_path / "1.jpg").write_bytes(b"")
    assert "none of its images can be read" in refusal(tmp_path)
