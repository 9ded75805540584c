"""Real servers on loopback, for the length of a `with` block."""

import re
import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import cycle
from pathlib import Path
from socketserver import BaseRequestHandler

import cv2

from tests.footage import square_scene
from tests.system import require

_SYSTEM_PYTHON = "/usr/bin/python3"
_PROBE = """
import gi
gi.require_version("GstRtspServer", "1.0")
from gi.repository import Gst, GstRtspServer
Gst.init(None)
assert all(map(Gst.ElementFactory.find, ["videotestsrc", "x264enc", "rtph264pay"]))
"""


@cache
def _has_gstreamer():
    try:
        return not subprocess.run([_SYSTEM_PYTHON, "-c", _PROBE], capture_output=True).returncode
    except OSError:
        return False


class RtspCamera:
    """GStreamer's server, which can be killed, and started again at the same address."""

    def __init__(self, login=None, certificate=None, recording=None):
        require(_has_gstreamer(), "GStreamer's RTSP server is missing: see docs/development.md")
        self._login, self.port, self.process = login, 0, None
        self._certificate, self._recording = certificate, recording

    def address(self, login=None):
        login = login or self._login
        scheme = "rtsps" if self._certificate else "rtsp"
        return f"{scheme}://{login + '@' if login else ''}127.0.0.1:{self.port}/door"

    def start(self, width=160):
        script = Path(__file__).with_name("rtsp_server.py")
        arguments = [str(self.port), str(width), self._login or "", self._certificate or ""]
        arguments.append(self._recording or "")
        self.process = subprocess.Popen(
            [_SYSTEM_PYTHON, script, *arguments], stdout=subprocess.PIPE
        )
        self.port = int(self.process.stdout.readline())

    def kill(self):
        with self.process:
            self.process.kill()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.kill()


@contextmanager
def http_server(answer, certificate=None):
    """Yields the address of a server that calls `answer(request)` for each GET or POST."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            with suppress(ConnectionError, ssl.SSLError):
                answer(self)

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with _serving(Handler, certificate) as port:
        yield f"http{'s' * bool(certificate)}://127.0.0.1:{port}"


@contextmanager
def _serving(handler, certificate):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
            thread.join()


def send_header_only(request, status, name, *values):
    request.send_response(status)
    for value in values:
        request.send_header(name, value)
    request.end_headers()


def send_bytes(request, data, *, ranges=False, length=True, stop_at=None):
    wanted = re.match(r"bytes=(\d+)-", request.headers.get("Range", "")) if ranges else None
    start = int(wanted[1]) if wanted else 0
    request.send_response(206 if wanted else 200)
    if wanted:
        request.send_header("Content-Range", f"bytes {start}-{len(data) - 1}/{len(data)}")
    if length:
        request.send_header("Content-Length", len(data) - start)
    request.end_headers()
    request.wfile.write(data[start:stop_at])


def send_motion_jpeg(request, frames, interval):
    request.send_response(200)
    request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
    request.end_headers()
    for frame in frames:
        jpeg = cv2.imencode(".jpg", frame)[1].tobytes()
        head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
        request.wfile.write(head.encode() + jpeg + b"\r\n")
        time.sleep(interval)


@contextmanager
def jpeg_camera(is_busy=lambda path: False, is_up=lambda path: True):
    """Any path is a camera of 25 frames a second, in which a square moves while it `is_busy`."""
    scene = square_scene(116, appears=20, speed=1)

    def frames(path):
        for still, busy in zip(cycle(scene[:20]), cycle(scene[20:] + scene[:20:-1])):
            if over.is_set() or not is_up(path):
                return
            yield busy if is_busy(path) else still

    def answer(request):
        if not is_up(request.path):
            return request.send_error(503)
        return send_motion_jpeg(request, frames(request.path), 0.04)

    over = threading.Event()
    with http_server(answer) as address:
        try:
            yield address
        finally:
            over.set()


def self_signed(path, name="IP:127.0.0.1", issuer=None):
    """Write a certificate and its key to one file. `issuer` is another such file, to sign it."""
    require(shutil.which("openssl"), "the openssl command is missing")
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-nodes", "-days", "2"]
    command += ["-pkeyopt", "ec_paramgen_curve:prime256v1", "-subj", f"/CN={path.stem}"]
    command += ["-CA", issuer, "-addext", "basicConstraints=CA:FALSE"] if issuer else []
    command += ["-addext", f"subjectAltName={name}", "-keyout", path, "-out", f"{path}.crt"]
    subprocess.run(command, check=True, capture_output=True)
    path.write_bytes(Path(f"{path}.crt").read_bytes() + path.read_bytes())
    return path


@contextmanager
def tcp_server(talk, certificate=None):
    """Yields the port of a server that calls `talk(connection)` for each client."""

    class Handler(BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                talk(self.request)

    with _serving(Handler, certificate) as port:
        yield port


@contextmanager
def silent_port(*, listening):
    """A port of our own, which either refuses connections or takes them and says nothing."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        if listening:
            holder.listen()
        yield holder.getsockname()[1]
