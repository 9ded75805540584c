from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.camera import StandInCamera
from tests.footage import numbered_frames, write_video
from tests.sources.reading import wait_until
from vision_app._sources import open_source
from vision_app._sources.tag_clock import video_clock


@pytest.mark.parametrize("suffix", [".mp4", ".mov", ".mkv"])
@pytest.mark.parametrize(
    ("tag", "clock"),
    [
        ("2024-05-06T21:14:53Z", datetime(2024, 5, 6, 21, 14, 53, tzinfo=UTC)),
        ("1970-01-01T00:07:00Z", None),
        ("1904-01-01T00:00:00Z", None),
        (None, None),
    ],
)
def test_a_video_tells_its_time_of_recording_if_its_clock_was_set(tmp_path, suffix, tag, clock):
    def prepare(stream):
        stream.container.metadata.update({"creation_time": tag} if tag else {})

    path = write_video(tmp_path / f"a{suffix}", numbered_frames(3), prepare=prepare)
    with open_source(path) as source:
        assert source.info.clock == clock


def test_a_phone_s_local_time_comes_first_and_a_bare_date_is_no_clock():
    tags = {
        "creation_time": "2024-05-07T08:00:00Z",
        "com.apple.quicktime.creationdate": "2024-05-06T23:14:53+0200",
    }
    assert video_clock(tags).isoformat() == "2024-05-06T23:14:53+02:00"
    assert video_clock({"DATE": "2024-05-06"}) is None


@given(st.datetimes(datetime(2002, 1, 1)), st.text())
def test_a_broken_tag_does_not_hide_a_good_one(moment, rubbish):
    tags = {"com.apple.quicktime.creationdate": f"?{rubbish}", "creation_time": str(moment)}
    assert video_clock(tags) == moment


def test_a_camera_s_clock_is_that_of_the_first_frame_taken(monkeypatch):
    camera = StandInCamera(monkeypatch)
    with open_source("0") as source:
        opened = source.info.clock
        wait_until(lambda: camera.sent > 12)
        next(source.frames())
        assert opened + timedelta(seconds=0.1) < source.info.clock <= datetime.now(UTC)


@pytest.mark.parametrize("suffix", [".mkv", ".avi"])
def test_tags_need_not_be_utf_8(tmp_path, suffix):
    def prepare(stream):
        stream.container.metadata["title"] = stream.metadata["title"] = "Garten"

    path = write_video(tmp_path / f"a{suffix}", numbered_frames(3), prepare=prepare)
    path.write_bytes(path.read_bytes().replace(b"Garten", "Gärten".encode("latin-1")))
    with open_source(path) as source:
        assert len(list(source.frames())) == 3
