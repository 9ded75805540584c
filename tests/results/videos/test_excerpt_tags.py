import av
import pytest

from tests.footage import numbered_frames, write_video
from vision_app._results.videos.excerpt_file import Container, ExcerptFile
from vision_app._sources.live.packet_buffer import Timed, own_time


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("name", ["a.mov", "a.mp4", "a.mkv", "a.ts"])
def test_hevc_gets_apple_s_tag_unless_that_would_strip_its_parameters(tmp_path, name, live):
    options = {"x265-params": "log-level=none:bframes=0", "preset": "ultrafast"}
    video = write_video(tmp_path / name, numbered_frames(10), codec="libx265", options=options)
    kind = Container(".mov", "mov", live) if name == "a.mov" else Container(".mp4", "mp4", live)
    path = tmp_path / f"excerpt{kind.suffix}"
    with av.open(video) as source:
        excerpt = ExcerptFile(path, kind, {0: source.streams[0]}, 0, 100)
        excerpt.begin(Timed.of(p, own_time(p), is_video=True) for p in source.demux() if p.size)
        excerpt.close()
    with av.open(path) as copy:
        assert copy.streams[0].codec_context.codec_tag == ("hev1" if name == "a.ts" else "hvc1")
        assert len(list(copy.decode())) == 10
