"""Publishes notices and each camera's state to an MQTT broker."""

import json
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Lock
from typing import Any
from urllib.parse import unquote

from vision_app import _backoff
from vision_app._errors import SettingsError
from vision_app._extras import require_extra
from vision_app._running.watching.notices import Notice
from vision_app._running.watching.receivers import outbox
from vision_app._running.watching.receivers.endpoint import parse_endpoint, why_failed
from vision_app._running.watching.receivers.topics import Topics, identifier
from vision_app._sources.live.tls import tls_context

_KEEP_ALIVE = 30  # seconds; after 1.5 times this in silence, the broker publishes the last will
_MOTION = {"event_start": "ON", "event_end": "OFF"}


class Mqtt(outbox.Receiver):
    """Notices wait in paho's bounded queue. Retained states are sent anew at each connection."""

    def __init__(
        self, address: str, cameras: Sequence[str], verify_tls: bool, warn: Callable[[str], None]
    ) -> None:
        require_extra("mqtt", "--mqtt")
        from paho.mqtt import client, enums

        parts, host, port, login = parse_endpoint("mqtt", address, {"mqtt": 1883, "mqtts": 8883})
        base = unquote(parts.path).strip("/") or "vision-app"
        if re.search(r"[#?+]", address.rpartition("@")[2] + base) or not base.isprintable():
            raise SettingsError("mqtt: the path is the start of each topic, with no +, # or ?")
        self._topics = topics = Topics(base)
        self._name, self._warn = f"the MQTT broker at {host}:{port}", warn
        self._queue_is_full = enums.MQTTErrorCode.MQTT_ERR_QUEUE_SIZE
        self._lock = Lock()
        self._fault, self._lost, self._is_closing = "", 0, False
        self._retained: dict[str, str] = {}
        for camera in cameras:
            topic, sensor = topics.discovery(camera)
            self._retained[topic] = json.dumps(sensor)
            self._retained[topics.of(camera, "motion")] = "OFF"
            self._retained[topics.of(camera, "availability")] = "offline"
        self._retained[topics.status] = "online"

        # Reusing the id makes the broker drop a killed run's session at once, not after we start.
        id = identifier(base, *sorted(cameras))
        self._client = client.Client(enums.CallbackAPIVersion.VERSION2, id)
        self._client.will_set(topics.status, "offline", qos=1, retain=True)
        self._client.max_queued_messages_set(outbox.CAPACITY)
        self._client.reconnect_delay_set(1, round(_backoff.LONGEST_RETRY))
        if login:
            self._client.username_pw_set(*login)
        if parts.scheme == "mqtts":
            self._client.tls_set_context(tls_context(verify_tls))
        self._client.on_connect = self._connected
        self._client.on_message = self._received
        self._client.on_connect_fail = lambda *_: self._report(why_failed(sys.exception()))
        self._client.on_disconnect = self._disconnected
        self._client.connect_async(host, port, _KEEP_ALIVE)

    def start(self) -> None:
        self._client.loop_start()

    def send(self, notice: Notice) -> None:
        camera = notice["camera"]
        sent = self._client.publish(self._topics.of(camera, "events"), json.dumps(notice), qos=1)
        if sent.rc == self._queue_is_full:
            self._lost += 1
            if self._lost == 1:
                self._warn(f"{self._name} does not keep up; its newest messages are dropped")
        if state := _MOTION.get(notice["type"]):
            self._retain(self._topics.of(camera, "motion"), state)

    def set_online(self, camera: str, is_online: bool) -> None:
        self._retain(self._topics.of(camera, "availability"), "online" if is_online else "offline")

    def close(self) -> None:
        self._is_closing = True
        # The broker publishes no last will after a clean disconnect.
        for topic in [topic for topic, state in self._retained.items() if state == "online"]:
            self._retain(topic, "offline")
        last = self._client.publish(self._topics.status, "offline", qos=1, retain=True)
        with suppress(ValueError, RuntimeError):  # the queue is full, or there is no connection
            last.wait_for_publish(outbox.CLOSE_TIMEOUT)
        self._client.disconnect()  # this ends paho's thread, which is not waited for
        self._report_losses()

    def _retain(self, topic: str, state: str) -> None:
        with self._lock:
            self._retained[topic] = state
            if self._client.is_connected():
                self._client.publish(topic, state, retain=True)

    def _connected(self, client: Any, data: Any, flags: Any, answer: Any, properties: Any) -> None:
        if answer.is_failure:
            self._report(f"it refused the connection ({str(answer).lower()})")
            return
        self._fault = ""
        self._report_losses()
        with self._lock:
            for topic, state in self._retained.items():
                client.publish(topic, state, retain=True)
        client.subscribe([(self._topics.status, 0), (f"{self._topics.base}/+/availability", 0)])

    def _received(self, client: Any, data: Any, message: Any) -> None:
        """Correct an availability that another run has left on the broker."""
        with self._lock:
            ours = self._retained.get(message.topic)
            if ours is None and message.retain and message.payload == b"online":
                # A camera that was removed or renamed since a run was killed.
                client.publish(message.topic, "offline", retain=True)
            elif ours == "online" and message.payload == b"offline":
                # A killed run's late will, or the branch above in a run that shares our topics.
                client.publish(message.topic, "online", retain=True)

    def _disconnected(self, *arguments: Any) -> None:
        if not self._fault:
            self._report("the connection was lost")

    def _report(self, fault: str) -> None:
        if fault != self._fault and not self._is_closing:
            self._fault = fault
            self._warn(f"{self._name}: {fault}")

    def _report_losses(self) -> None:
        lost, self._lost = self._lost, 0
        if lost:
            self._warn(f"{self._name} missed {lost:,} message{'s' * (lost > 1)}")
