"""Against a real broker."""

import json
import signal
import sys
from contextlib import closing, contextmanager

import pytest

from tests.running.watching.broker import Broker
from tests.sources.reading import wait_until
from tests.sources.servers import self_signed
from vision_app import _backoff
from vision_app._errors import SettingsError
from vision_app._running.watching.receivers import outbox
from vision_app._running.watching.receivers.mqtt import Mqtt


@contextmanager
def publishing(address, camera="door", verify_tls=True):
    warnings = []
    with closing(Mqtt(address, [camera], verify_tls, warnings.append)) as mqtt:
        mqtt.start()
        yield mqtt, warnings


def notice(type, camera="door", **facts):
    return {"camera": camera, "type": type, **facts}


def last(heard, topic):
    return heard.get(topic, [None])[-1]


def test_home_assistant_is_told_of_a_sensor_that_follows_events(tmp_path):
    name = "Tür #1 +\ufffe"
    with Broker(tmp_path) as broker, broker.heard() as heard:
        with publishing(f"mqtt://127.0.0.1:{broker.port}/home/cameras", name) as (mqtt, warnings):
            wait_until(lambda: last(heard, "home/cameras/status") == "online")
            (topic,) = [
                topic for topic in heard if topic.startswith("homeassistant/binary_sensor/")
            ]
            sensor = json.loads(last(heard, topic))
            mqtt.set_online(name, True)
            mqtt.send(notice("event_start", name))
            wait_until(lambda: last(heard, sensor["state_topic"]) == "ON")
            with broker.heard() as later:
                wait_until(lambda: len(later) == 4)
            assert [later[each["topic"]][-1] for each in sensor["availability"]] == ["online"] * 2
            mqtt.send(notice("event_end", name))
        wait_until(lambda: last(heard, "home/cameras/status") == "offline")
    assert last(heard, sensor["availability"][1]["topic"]) == "offline"
    assert (sensor["device_class"], sensor["device"]["name"]) == ("motion", name)
    assert heard[sensor["state_topic"]] == ["OFF", "ON", "OFF"]
    events = [*map(json.loads, heard["home/cameras/Tür %231 %2B%EF%BF%BE/events"])]
    assert (events, warnings) == ([notice("event_start", name), notice("event_end", name)], [])


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_broker_that_is_down_blocks_nobody_and_gets_a_bounded_queue_later(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "CLOSE_TIMEOUT", 0.2)
    monkeypatch.setattr(outbox, "CAPACITY", 5)
    monkeypatch.setattr(_backoff, "LONGEST_RETRY", 1)
    broker = Broker(tmp_path)
    with publishing(f"mqtt://127.0.0.1:{broker.port}") as (mqtt, warnings):
        wait_until(lambda: warnings)
        for number in range(100):
            mqtt.send(notice("event_start", event=number))
        mqtt._client.loop_stop()  # until someone listens
        with broker, broker.heard() as heard:
            mqtt.start()
            wait_until(lambda: len(heard.get("vision-app/door/events", ())) == 5)
            assert last(heard, "vision-app/door/motion") == "ON"
            broker.process.send_signal(signal.SIGSTOP)
            for number in range(100):
                mqtt.send(notice("event_end", event=number))
    assert warnings[0].endswith("connection refused")
    assert "does not keep up" in warnings[1] and warnings[2].endswith("missed 95 messages")


def test_a_broker_that_has_restarted_is_told_the_state_again(tmp_path):
    with Broker(tmp_path) as broker, publishing(f"mqtt://127.0.0.1:{broker.port}") as (mqtt, said):
        mqtt.send(notice("event_start"))
        for _ in range(2):
            with broker.heard() as heard:
                wait_until(lambda: last(heard, "vision-app/status") == "online")
            assert last(heard, "vision-app/door/motion") == "ON"
            broker.kill()
            broker.start()
    assert "connection was lost" in said[0]


def test_a_camera_that_a_killed_run_left_online_goes_offline(tmp_path):
    with Broker(tmp_path) as broker, broker.heard() as heard:
        address, old = f"mqtt://127.0.0.1:{broker.port}", "vision-app/old/availability"
        with publishing(address, "old") as (killed, _):
            killed.set_online("old", True)
            wait_until(lambda: last(heard, old) == "online")
            killed._client.disconnect()  # with no word of its camera
            with publishing(address, "new"):
                wait_until(lambda: last(heard, old) == "offline")


def test_two_runs_with_the_same_base_both_stay_online(tmp_path):
    with Broker(tmp_path) as broker, broker.heard() as heard:
        address, door = f"mqtt://127.0.0.1:{broker.port}", "vision-app/door/availability"
        with publishing(address) as (first, _):
            first.set_online("door", True)
            wait_until(lambda: last(heard, door) == "online")
            before = len(heard[door])
            with publishing(address, "shed"):
                wait_until(lambda: heard[door][before:][-2:] == ["offline", "online"])
            wait_until(lambda: heard["vision-app/status"][-2:] == ["offline", "online"])


def test_the_login_and_the_certificate_are_checked(tmp_path, monkeypatch):
    certificate = self_signed(tmp_path / "broker.pem")
    with Broker(tmp_path, ("me", "p@ss"), certificate) as broker, broker.heard() as heard:
        address = f"mqtts://me:p@ss@127.0.0.1:{broker.port}"
        with publishing(address) as (_, distrusted):
            wait_until(lambda: distrusted)
        with publishing(address.replace("p@ss", "guess"), verify_tls=False) as (_, refused):
            wait_until(lambda: refused)
        assert not heard
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with publishing(address):
            wait_until(lambda: last(heard, "vision-app/status") == "online")
    assert "certificate is not trusted" in distrusted[0]
    assert refused[0].endswith("it refused the connection (not authorized)")


@pytest.mark.parametrize("address", ["broker", "http://broker", "mqtt://b:x", "mqtt://b/a/#"])
def test_a_bad_address_is_refused(address):
    with pytest.raises(SettingsError, match=r"^mqtt: "):
        Mqtt(address, ["door"], True, print)
