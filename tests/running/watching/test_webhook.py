"""The webhook, and the bounded queue before it."""

import json
import socket
import threading
import time
from base64 import b64encode
from contextlib import closing, contextmanager
from email.utils import formatdate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.sources.reading import wait_until
from tests.sources.servers import http_server, self_signed, silent_port
from vision_app import _backoff
from vision_app._errors import SettingsError
from vision_app._running.watching.receivers import outbox
from vision_app._running.watching.receivers.webhook import Webhook


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(_backoff, "FIRST_RETRY", 0.01)
    monkeypatch.setattr(_backoff, "LONGEST_RETRY", 0.01)
    monkeypatch.setattr(outbox, "CLOSE_TIMEOUT", 0.1)


@contextmanager
def receiving(status=lambda notice: 200, certificate=None, retry_after=""):
    """Yields an address, and the list of (request, notice) that were posted to it."""

    def answer(request):
        notice = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        posted.append((request, notice))
        request.send_response(status(notice))
        request.send_header("Location", "/elsewhere")
        request.send_header("Retry-After", retry_after)
        request.end_headers()

    posted = []
    with http_server(answer, certificate) as address:
        yield address, posted


@contextmanager
def sending(address, *numbers, verify_tls=True):
    warnings = []
    with closing(Webhook(address, verify_tls, warnings.append)) as hook:
        hook.start()
        for number in numbers:
            hook.send({"event": number})
        yield hook, warnings


def numbers_in(posted):
    return [notice["event"] for _, notice in posted]


def test_notices_are_posted_in_order_with_the_login():
    with receiving() as (address, posted):
        address = address.replace("//", "//me:p@ss@") + "/hook/é?key=a%20b"
        with sending(address, 1, 2, 3) as (_, warnings):
            wait_until(lambda: len(posted) == 3)
    request = posted[0][0]
    assert (numbers_in(posted), request.path) == ([1, 2, 3], "/hook/%C3%A9?key=a%20b")
    assert request.headers["Authorization"] == f"Basic {b64encode(b'me:p@ss').decode()}"
    assert request.headers["Content-Type"] == "application/json"
    assert "p@ss" not in str(warnings)


@pytest.mark.parametrize(("status", "tries"), [(500, 4), (404, 1), (302, 1)])
def test_a_notice_that_is_refused_is_reported_and_holds_up_no_other(status, tries):
    with (
        receiving(lambda notice: status if notice["event"] == 1 else 200) as (address, posted),
        sending(f"{address}/hunter2", 1, 2) as (_, warnings),
    ):
        wait_until(lambda: len(warnings) == 2)
    assert numbers_in(posted) == [1] * tries + [2]
    name = f"the webhook at {address.removeprefix('http://')}"
    assert warnings == [f"{name}: it answered {status}", f"{name} missed 1 message"]


@pytest.mark.parametrize("status", [408, 429, 502, 503, 504])
def test_a_notice_outlasts_a_server_that_is_unavailable(status):
    with (
        receiving(lambda notice: status if len(posted) <= 10 else 200) as (address, posted),
        sending(address, 1, 2) as (_, warnings),
    ):
        wait_until(lambda: len(posted) == 12)
    assert numbers_in(posted) == [1] * 11 + [2]
    assert warnings[0].endswith(f"it answered {status}")


@pytest.mark.parametrize(
    ("header", "seconds"), [("120", 120), (None, 600), ("9" * 400, 3600), ("soon", 0), ("-5", 0)]
)
def test_retry_after_is_waited_for(header, seconds, monkeypatch):
    header, waits = header or formatdate(time.time() + seconds, usegmt=True), []
    with (
        receiving(lambda notice: 200 if waits else 429, retry_after=header) as (address, posted),
        sending(address) as (hook, _),
    ):
        monkeypatch.setattr(hook._closed, "wait", waits.append)
        hook.send({"event": 1})
        wait_until(lambda: len(posted) == 2)
    assert waits == [pytest.approx(max(seconds, 0.01), rel=0.1)]


@pytest.mark.parametrize(
    ("host", "is_proxied"),
    [("127.0.0.1", False), ("localhost", False), ("my-laptop", False), ("hooks.example", True)],
)
def test_a_proxy_is_used_except_for_this_computer(host, is_proxied, monkeypatch):
    def resolve(name, *arguments):
        if name == "hooks.example":
            raise socket.gaierror
        return look_up("127.0.0.1", *arguments)

    look_up = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    with receiving() as (proxy, proxied), receiving() as (address, posted):
        monkeypatch.setenv("http_proxy", proxy)
        monkeypatch.setenv("no_proxy", "")
        with sending(address.replace("127.0.0.1", f"me:secret@{host}"), 1):
            wait_until(lambda: posted or proxied)
    assert (len(proxied), len(posted)) == (is_proxied, not is_proxied)


def test_a_stalled_receiver_blocks_nobody_and_gets_the_newest_later(monkeypatch):
    monkeypatch.setattr(outbox, "CAPACITY", 5)
    awake = threading.Event()
    with (
        receiving(lambda notice: awake.wait() and 200) as (address, posted),
        sending(address, 0) as (hook, warnings),
    ):
        wait_until(lambda: posted)
        for number in range(1, 100):
            hook.send({"event": number})
        awake.set()
        wait_until(lambda: len(warnings) == 2)
    assert numbers_in(posted) == [0, 95, 96, 97, 98, 99]
    assert "does not keep up" in warnings[0] and warnings[1].endswith("missed 94 messages")


def test_a_dead_receiver_is_reported_once_and_does_not_hold_up_the_end():
    with (
        silent_port(listening=False) as port,
        sending(f"http://127.0.0.1:{port}", 1, 2) as (_, said),
    ):
        wait_until(lambda: said)
    assert said[0].endswith("connection refused") and said[1].endswith("missed 2 messages")


def test_a_certificate_must_be_trusted_unless_that_is_switched_off(tmp_path, monkeypatch):
    certificate = self_signed(tmp_path / "server.pem")
    with receiving(certificate=certificate) as (address, posted):
        with sending(address, 1) as (_, warnings):
            wait_until(lambda: warnings)
        with sending(address, 2, verify_tls=False):
            wait_until(lambda: posted)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with sending(address, 3):
            wait_until(lambda: len(posted) == 2)
    assert "certificate is not trusted" in warnings[0]
    assert numbers_in(posted) == [2, 3]


@given(
    st.sampled_from(["", "http://", "https://me:hunter2@", "ftp://"]), st.text("ab.:/@[]% 19é\n")
)
def test_any_address_is_taken_or_refused_without_being_quoted(start, rest):
    try:
        Webhook(start + rest, False, print)  # it is not started, so nothing is sent
    except SettingsError as error:
        assert str(error).startswith("webhook: write http:// or https://")
    else:
        assert start.startswith("http")
