from itertools import accumulate

import pytest

from tests.footage import numbered_frames, write_video
from tests.sources.reading import read_whole
from tests.sources.servers import http_server, send_bytes

QUICK = [0.04] * 8


@pytest.mark.parametrize(
    ("steps", "gaps"),
    [
        pytest.param([*QUICK, 3600, *QUICK], [9], id="an hour's hole"),
        pytest.param([*QUICK, 3, *QUICK, 40], [9, 18], id="a short hole, and one at the end"),
        pytest.param([600, *QUICK], [1], id="after the first frame"),
        pytest.param([*QUICK, 60, 60, *QUICK], [9, 10], id="a lone frame between two holes"),
        pytest.param([60] * 6 + [40_000] + [60] * 6, [7], id="a time-lapse that rests at night"),
        pytest.param([60] * 6 + [120] + [60] * 6, [], id="a time-lapse that misses a shot"),
        pytest.param([*QUICK, *[5] * 8, *QUICK], [], id="a drop in rate"),
        pytest.param([*QUICK, 0.8, *QUICK], [], id="a stutter"),
    ],
)
def test_a_hole_is_a_gap_and_a_slow_rate_is_not(tmp_path, steps, gaps):
    times = list(accumulate(steps, initial=0))
    path = write_video(tmp_path / "a.mkv", numbered_frames(len(times)), times=times)
    with http_server(lambda asked: send_bytes(asked, path.read_bytes())) as server:
        for spec in (path, f"{server}/a.mkv"):
            frames, _ = read_whole(spec)
            assert [frame.time for frame in frames] == pytest.approx(times)
            assert [frame.index for frame in frames if frame.after_gap] == gaps
