"""Against a real RTSP server."""

import json
import re
import signal
import subprocess
import sys
import time
from itertools import islice, pairwise
from urllib.parse import quote

import av
import pytest

from tests.footage import numbered_frames, write_video
from tests.sources.reading import refusal, wait_until
from tests.sources.servers import RtspCamera, tcp_server
from vision_app._sources import open_source
from vision_app._sources.live import stream

PASSWORD = "Zq7@x+/w#k?v:9 %&é"


def assert_rising(frames):
    assert all(a.index < b.index and a.time < b.time for a, b in pairwise(frames))


def test_a_server_that_is_killed_and_restarted_is_picked_up_again():
    with RtspCamera() as camera, open_source(camera.address()) as source:
        assert (source.info.width, source.info.rate, source.info.live) == (160, 25, True)
        reading = source.frames()
        before = list(islice(reading, 10))
        camera.kill()
        wait_until(lambda: "connection refused" in source.status)
        camera.start(width=320)
        after = list(islice(reading, 10))
        assert (source.status, source.damage.reconnects, source.damage.skipped) == ("", 1, 0)
    assert (before[0].index, before[0].time) == (0, 0)
    assert_rising(before + after)
    assert after[-1].bgr().shape == (120, 160, 3)


def test_a_server_that_freezes_times_out_and_is_picked_up_again(monkeypatch):
    monkeypatch.setattr(stream, "TIMEOUT", 1.5)
    with RtspCamera() as camera, open_source(camera.address()) as source:
        reading = source.frames()
        first = next(reading)
        camera.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: "timed out" in source.status)
        camera.process.send_signal(signal.SIGCONT)
        *_, later = islice(reading, 3)
    assert later.time - first.time > 1.5  # the outage is on the clock


def test_a_consumer_that_stalls_for_less_than_its_slack_loses_no_frame():
    with RtspCamera() as camera, open_source(camera.address()) as source:
        reading, numbers = source.frames(), {}
        for slack in (60, 0):
            source.slack = slack
            numbers[slack] = [frame.index for frame in islice(reading, 3)]
            time.sleep(0.3)
            numbers[slack] += [frame.index for frame in islice(reading, 3)]
    assert numbers[60][-1] - numbers[60][1] == 4
    assert numbers[0][-1] - numbers[0][1] > 4


def test_an_odd_password_works_plain_or_escaped_and_a_wrong_one_is_named():
    with RtspCamera(f"admin:{PASSWORD}") as camera:
        for password in (PASSWORD, quote(PASSWORD, safe="")):
            with open_source(camera.address(f"admin:{password}")) as source:
                assert source.info.label == f"rtsp://admin:***@127.0.0.1:{camera.port}/door"
                assert source.info.name == f"127.0.0.1-{camera.port}-door"
        assert refusal(camera.address("admin:guess")).endswith("password was refused (401)")
        assert refusal(camera.address() + "bell").endswith("no such stream (404)")


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_recording_that_stops_short_of_its_length_ends_early(tmp_path, is_killed):
    video = write_video(tmp_path / "a.mp4", numbered_frames(200 if is_killed else 20))
    with RtspCamera(recording=video) as camera, open_source(camera.address()) as source:
        reading = source.frames()
        next(reading)
        if is_killed:
            camera.process.terminate()
        assert 0 < len(list(reading)) < 199
        assert (source.info.live, source.damage.ends_early) == (False, is_killed)


def test_a_right_password_is_not_called_wrong_by_a_camera_that_wants_sha_256():
    def talk(client):
        while asked := client.recv(4096).decode():
            number = re.search(r"CSeq: (\d+)", asked)[1]
            is_known = re.search(r'response="\w{64}"', asked)
            status = "404 Not Found" if is_known else "401 Unauthorized"
            challenge = 'WWW-Authenticate: Digest realm="door", nonce="1", algorithm=SHA-256'
            client.sendall(f"RTSP/1.0 {status}\r\nCSeq: {number}\r\n{challenge}\r\n\r\n".encode())

    with tcp_server(talk) as port:
        message = refusal(f"rtsp://me:Zq7@127.0.0.1:{port}/door")
    assert ("needs PyAV 19" if av.__version__ < "19" else "no such stream") in message


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_the_command_records_through_an_outage_and_shows_the_password_nowhere(tmp_path):
    def rows():
        return sum(len(path.read_bytes().splitlines()) for path in out.glob("*/frames.csv"))

    out, log = tmp_path / "out", tmp_path / "log"
    with RtspCamera("admin:Zq7@x#k") as camera, log.open("wb") as messages:
        address = camera.address() + "?token=Zq7"
        command = [sys.executable, "-m", "vision_app", "process", address, "-o", out]
        with subprocess.Popen(command, stdout=messages, stderr=messages) as run:
            try:
                wait_until(lambda: rows() > 60 or run.poll() is not None, limit=300)
                camera.kill()
                wait_until(lambda: b"reconnecting" in log.read_bytes())
                so_far = rows()
                camera.start()
                wait_until(lambda: rows() > so_far + 10)
            finally:
                run.send_signal(signal.SIGINT)
    (folder,) = out.glob("127*")
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["complete"], summary["damage"]["reconnects"]) == (True, 1)
    after_outage = (folder / "frames.csv").read_text().splitlines()[so_far:]
    assert not any("starting" in row for row in after_outage)  # the model was kept
    for path in tmp_path.rglob("*"):
        assert "Zq7" not in path.name
        assert path.is_dir() or b"Zq7@x" not in path.read_bytes()
        assert path.is_dir() or b"=Zq7" not in path.read_bytes()
