"""`vision-app watch` as a process, with real servers."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import av
import pytest

from tests.footage import read_video, square_scene, write_video
from tests.made_up import contents, read_table
from tests.running.watching.broker import Broker
from tests.running.watching.test_mqtt import last
from tests.running.watching.test_webhook import receiving
from tests.sources.reading import wait_until
from tests.sources.servers import RtspCamera, jpeg_camera, self_signed, silent_port
from vision_app import Results
from vision_app._cli import main
from vision_app._model import warm_up
from vision_app._results.recovery import read_checkpoint

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture(autouse=True, scope="module")
def compiled():
    warm_up()


class Run:
    def __init__(self, folder):
        self.out, self._lines, self._log = (folder / name for name in ("out", "lines", "log"))

    @contextmanager
    def watching(self, *arguments, **options):
        command = [sys.executable, "-m", "vision_app", "watch", *arguments, "-o", self.out]
        with (
            self._lines.open("wb") as lines,
            self._log.open("wb") as log,
            subprocess.Popen(command, **{"stdout": lines, "stderr": log} | options) as process,
        ):
            try:
                yield process
            finally:
                process.terminate()

    def notices(self, type):
        whole = self._lines.read_text().split("\n")[:-1]
        return [notice for notice in map(json.loads, whole) if notice["type"] == type]

    def log(self):
        return self._log.read_text()

    def learning(self, camera="*"):
        tables = sorted(self.out.glob(f"{camera}/*/frames.csv"))
        return [table.parent for table in tables if "learning" in table.read_text()]


@pytest.fixture
def run(tmp_path):
    return Run(tmp_path)


def test_dead_mute_and_absent_cameras_and_receivers_hold_up_no_other(run):
    busy, up = set(), {"/a"}
    with (
        jpeg_camera(busy.__contains__, up.__contains__) as server,
        silent_port(listening=True) as mute,
        silent_port(listening=False) as dead,
    ):
        cameras = [f"http://127.0.0.1:{mute}/", f"rtsp://127.0.0.1:{dead}/", f"{server}/late"]
        receivers = ["--webhook", f"http://127.0.0.1:{mute}", "--mqtt", f"mqtt://127.0.0.1:{dead}"]
        with run.watching(*cameras, f"{server}/a", *receivers) as process:
            wait_until(lambda: run.learning("*-a"))
            busy.add("/a")
            wait_until(lambda: run.notices("event_start"))
            up.add("/late")
            wait_until(lambda: run.learning("*-late"))
    assert process.returncode == 0
    late = [n["kind"] for n in run.notices("change") if n["camera"].endswith("late")]
    assert late == ["lost", "restored"]
    (end,) = run.notices("event_end")
    assert len(Results.open(end["folder"]).events) == 1
    assert "connection refused" in run.log() and "Traceback" not in run.log()


def test_after_a_kill_the_will_is_published_the_event_is_kept_and_the_model_resumed(run, tmp_path):
    busy = set()
    with (
        jpeg_camera(busy.__contains__) as server,
        Broker(tmp_path) as broker,
        broker.heard() as heard,
    ):
        command = f"{server}/a", "--mqtt", f"mqtt://127.0.0.1:{broker.port}"
        with run.watching(*command) as process:
            wait_until(lambda: any(run.out.glob("*/watch-model.npz")))
            busy.add("/a")
            wait_until(lambda: run.notices("event_start"))
            (start,) = run.notices("event_start")
            killed, motion = Path(start["folder"]), f"vision-app/{start['camera']}/motion"
            wait_until(lambda: read_checkpoint(killed).open_event.duration > 3)
            assert (last(heard, motion), last(heard, "vision-app/status")) == ("ON", "online")
            assert main(["watch", *command, "-o", str(run.out)]) == 1
            process.kill()
        wait_until(lambda: last(heard, "vision-app/status") == "offline")
        assert len(Results.open(killed).events) == 1  # which must not use the announcement up
        busy.clear()
        with run.watching(*command):
            wait_until(lambda: len(run.learning()) == 2 and last(heard, motion) == "OFF")
    (row,), (end, *_) = read_table(killed / "events.csv"), run.notices("event_end")
    assert (row["clock"], end["status"], end["folder"]) == (start["clock"], "cut off", str(killed))
    assert read_checkpoint(killed) is None  # so it is announced only once
    assert read_video(killed / "excerpts/event-0001.mkv")[1][-1] > float(row["duration"]) - 1
    assert read_table(run.learning()[1] / "frames.csv")[0]["state"] == "learning"


def test_rtsp_gives_excerpts_with_sound_and_passwords_from_the_environment_show_nowhere(
    run, tmp_path
):
    secret = "Zq7@x/#k"
    with RtspCamera(f"admin:{secret}") as camera, receiving() as (hook, posted):
        (tmp_path / "watch.toml").write_text(
            f'webhook = "{hook}/${{HOOK}}"\n'
            f'[[camera]]\nname = "door"\nsource = "{camera.address("admin:${DOOR}")}"\n'
            f'[[camera]]\nname = "bell"\nsource = "{camera.address("admin:${DOOR}")}${{HOOK}}"\n'
        )
        environment = os.environ | {"DOOR": secret, "HOOK": "Zq7"}
        with run.watching("--config", tmp_path / "watch.toml", env=environment):
            wait_until(lambda: run.notices("event_start"))
            camera.kill()
            wait_until(lambda: run.notices("event_end") and "reconnecting" in run.log())
            camera.start()
    assert posted[0][0].path == "/Zq7"
    assert run.notices("event_end")[0] in [notice for _, notice in posted]
    with av.open(next(run.out.glob("door/*/excerpts/event-0001.*"))) as excerpt:
        assert [stream.codec_context.name for stream in excerpt.streams] == ["h264", "pcm_alaw"]
    assert "no such stream (404)" in run.log()
    for name, content in contents(tmp_path).items():
        assert "Zq7" not in name and (name.endswith((".npz", ".mov")) or b"Zq7" not in content)


def test_certificates_are_checked_unless_that_is_switched_off(run, tmp_path):
    with RtspCamera("admin:secret", self_signed(tmp_path / "camera.pem")) as camera:
        with run.watching(camera.address()):
            wait_until(lambda: "certificate is not trusted" in run.log())
        assert not run.learning()
        with run.watching(camera.address(), "--no-verify-tls"):
            wait_until(run.learning)
    assert "secret" not in run.log()


def test_a_reader_that_has_gone_does_not_end_the_watching(run):
    busy = set()
    with jpeg_camera(busy.__contains__) as server:
        with run.watching(f"{server}/a", stdout=subprocess.PIPE) as process:
            process.stdout.close()
            wait_until(run.learning)
            busy.add("/a")
            wait_until(lambda: "standard output: Broken pipe" in run.log())
        assert process.returncode == 0
    assert len(Results.open(run.learning()[0]).events) == 1


def test_a_file_is_read_once_and_a_damaged_model_is_learned_anew(tmp_path, capfd):
    clip = write_video(tmp_path / "clip.mp4", square_scene(120, leaves=100))
    (tmp_path / "out/clip").mkdir(parents=True)
    (tmp_path / "out/clip/watch-model.npz").write_bytes(b"PK")
    assert main(["watch", str(clip), "-o", str(tmp_path / "out")]) == 0
    lines, log = capfd.readouterr()
    assert [json.loads(line)["type"] for line in lines.splitlines()] == ["event_start", "event_end"]
    assert "learned anew" in log and "has ended" in log


def test_a_file_that_is_no_video_fails_at_once(tmp_path, capfd):
    (tmp_path / "cameras.toml").write_text("[[camera]]\n")
    assert main(["watch", str(tmp_path / "cameras.toml"), "-o", str(tmp_path / "out")]) == 1
    assert "has no video" in capfd.readouterr().err
