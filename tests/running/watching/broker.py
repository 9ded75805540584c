"""Mosquitto on loopback, and a subscriber to all that it has."""

import getpass
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager, suppress

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.sources.reading import wait_until
from tests.sources.servers import silent_port
from tests.system import require

_MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


class Broker:
    """It can be killed, and started again at the same address. Only `port` has TLS or a login."""

    def __init__(self, folder, login=None, certificate=None):
        require(_MOSQUITTO, "Mosquitto is missing: see docs/development.md")
        with silent_port(listening=False) as self.port, silent_port(listening=False) as self._open:
            self._config = folder / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", "per_listener_settings true"]
        lines += [f"listener {self.port} 127.0.0.1", f"allow_anonymous {str(not login).lower()}"]
        if login:
            subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", *login], check=True)
            lines.append(f"password_file {folder / 'users'}")
        if certificate:
            lines += [f"certfile {certificate}", f"keyfile {certificate}"]
        lines += [f"listener {self._open} 127.0.0.1", "allow_anonymous true"]
        self._config.write_text("\n".join(lines) + "\n")

    def start(self):
        self.process = subprocess.Popen([_MOSQUITTO, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_until(self._is_listening)

    def kill(self):
        with self.process:
            self.process.kill()

    @contextmanager
    def heard(self):
        """Yields the payloads of each topic so far, the retained ones included."""
        payloads, subscribed = {}, []
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("#", qos=1)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.on_message = lambda _, __, message: payloads.setdefault(message.topic, []).append(
            message.payload.decode()
        )
        client.connect("127.0.0.1", self._open)
        client.loop_start()
        try:
            wait_until(lambda: subscribed)
            yield payloads
        finally:
            client.disconnect()
            client.loop_stop()

    def _is_listening(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._open)):
            return True

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *failure):
        self.kill()
