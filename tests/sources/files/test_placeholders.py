"""AVI as Xvid, DivX and capture programs write it."""

from fractions import Fraction
from itertools import pairwise

import av
import pytest

from tests.footage import cut_off, numbered_frames, write_video
from tests.sources.reading import listing, read_whole
from vision_app._sources import Damage, open_source

NOT_CODED = b"\0\0\1\xb6\x51\xcf"
PACKED_MARK = b"\0\0\1\xb2DivX503b1393p"


def encoded(tmp_path, b_frames):
    options = {"qmax": "3", "g": "300", "bf": str(b_frames), "sc_threshold": "1000000000"}
    path = write_video(tmp_path / "plain.avi", numbered_frames(91), codec="mpeg4", options=options)
    with av.open(path) as container:
        return [bytes(packet) for packet in container.demux() if packet.size]


def write_avi(path, chunks):
    with av.open(path, "w") as container:
        stream = container.add_mux_stream(
            "mpeg4", 25, width=96, height=64, time_base=Fraction(1, 25)
        )
        for number, chunk in enumerate(chunks):
            packet = av.Packet(chunk)
            packet.stream, packet.pts, packet.dts = stream, number, number
            packet.time_base, packet.is_keyframe = Fraction(1, 25), number == 0
            container.mux(packet)
    return path


def test_packed_b_frames_are_no_damage(tmp_path):
    first, *rest = encoded(tmp_path, b_frames=2)
    chunks = [first.replace(b"\0\0\1\xb3", PACKED_MARK + b"\0\0\1\xb3", 1), b"\x7f", b"\x7f"]
    for predicted, one, other in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        chunks += [predicted + one, other, NOT_CODED]
    with open_source(write_avi(tmp_path / "a.avi", chunks)) as source:
        frames = listing(source.frames())
        assert [(index, shown) for index, _, shown in frames] == [(n, n) for n in range(91)]
        assert [b[1] - a[1] for a, b in pairwise(frames[1:])] == pytest.approx([0.04] * 89)
        assert listing(source.frames(frames[80][1])) == frames[80:]
        assert source.damage == Damage()


@pytest.mark.parametrize("placeholder", [NOT_CODED, b"\x7f", b""])
def test_a_dropped_frame_keeps_its_time_and_is_no_damage(tmp_path, placeholder):
    real = encoded(tmp_path, b_frames=0)
    chunks = [*real[:30], *[placeholder] * 5, *real[30:], *[placeholder] * 5]
    frames, source = read_whole(path := write_avi(tmp_path / "a.avi", chunks))
    expected = [(n, pytest.approx((n + 5 * (n >= 30)) / 25), n) for n in range(91)]
    assert (listing(frames)[:91], source.damage) == (expected, Damage())
    assert read_whole(cut_off(path, 0.6))[1].damage.ends_early
