"""HLS, from a server on loopback."""

import shutil
import subprocess
from itertools import count, takewhile

import pytest

from tests.footage import number_of, numbered_frames, write_video
from tests.sources.reading import in_step, listing, read_whole, refusal
from tests.sources.servers import http_server, send_bytes, send_header_only
from tests.system import require
from vision_app._sources import open_source
from vision_app._sources.live import stream


@pytest.fixture(scope="module")
def segments(tmp_path_factory):
    """Three of a second each."""
    folder = tmp_path_factory.mktemp("segments")
    write_video(
        folder / "a.m3u8", numbered_frames(75), options={"preset": "ultrafast", "g": "25"},
        container_options={"hls_time": "1"},
    )  # fmt: skip
    return [(folder / f"a{number}.ts").read_bytes() for number in range(3)]


def playlist(names, *tags):
    lines = ["#EXTM3U", "#EXT-X-TARGETDURATION:1", *tags]
    return "\r\n".join([*lines, *(f"#EXTINF:1,\r\n{name}" for name in names), ""]).encode()


def recording(names, *tags):
    return playlist(names, *tags) + b"#EXT-X-ENDLIST\n"


def serving(files):
    def answer(asked):
        content = files.get(asked.path[1:])
        if isinstance(content, str):
            return send_header_only(asked, 302, "Location", content)
        if content is None:
            return asked.send_error(404)
        return send_bytes(asked, content() if callable(content) else content)

    return http_server(answer)


def by_number(segments):
    return {str(number): segment for number, segment in enumerate(segments)}


def test_names_need_no_extension_and_a_variant_may_have_moved(segments):
    master = b"\xef\xbb\xbf#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nold/low\n"
    files = {"live": master, "old/low": "/low", "low": recording("012"), **by_number(segments)}
    with serving(files) as server:
        frames, source = read_whole(f"{server}/live")
    assert (listing(frames), source.damage.ends_early) == (in_step(range(75)), False)


def test_segments_may_be_ranges_of_one_file(segments):
    ranges = [f"#EXT-X-BYTERANGE:{len(segment)}\r\nall" for segment in segments]
    with serving({"live": recording(ranges), "all": b"".join(segments)}) as server:
        assert listing(read_whole(f"{server}/live")[0]) == in_step(range(75))


def test_segments_may_be_encrypted(segments):
    require(shutil.which("openssl"), "the openssl command is missing")
    command = ["openssl", "enc", "-aes-128-cbc", "-K", "ab" * 16, "-iv", "cd" * 16]
    files = by_number(subprocess.check_output(command, input=segment) for segment in segments)
    key = f'#EXT-X-KEY:METHOD=AES-128,URI="key",IV=0x{"cd" * 16}'
    with serving({"live": recording("012", key), "key": b"\xab" * 16, **files}) as server:
        assert listing(read_whole(f"{server}/live")[0]) == in_step(range(75))


def test_a_recording_that_lacks_a_segment_says_so(segments):
    with serving({"live": recording("012"), **by_number(segments[:2])}) as server:
        frames, source = read_whole(f"{server}/live")
    assert (len(frames), source.damage.ends_early) == (50, True)


def test_a_playlist_cannot_name_a_local_file(segments, tmp_path):
    (tmp_path / "a.ts").write_bytes(segments[0])
    with serving({"live": recording([(tmp_path / "a.ts").as_uri()])}) as server:
        assert "not on a web server" in refusal(f"{server}/live")


def test_the_wait_for_the_next_segment_is_not_silence(segments, monkeypatch):
    monkeypatch.setattr(stream, "TIMEOUT", 0.5)
    reloads = count(1)
    files = {"live": lambda: playlist("012"[: next(reloads)]), **by_number(segments)}
    with serving(files) as server, open_source(f"{server}/live") as source:
        taken = list(takewhile(lambda frame: frame.index < 40, source.frames()))
        assert (source.info.live, source.damage.reconnects) == (True, 0)
    assert not any(frame.after_gap for frame in taken)


def test_segments_that_were_read_are_not_repeated_after_a_reconnection(segments, monkeypatch):
    monkeypatch.setattr(stream, "STALL_TIMEOUT", 0.6)
    files, numbers = {"live": playlist("01"), **by_number(segments)}, []
    with serving(files) as server, open_source(f"{server}/live") as source:
        source.while_lost = lambda: files.update(live=playlist("012"))
        for frame in source.frames():
            numbers.append(number_of(frame.bgr()))
            if numbers[-1] > 60:
                break
        assert source.damage.reconnects >= 1
    assert numbers == sorted(set(numbers))
