"""Posts each notice to an address, as JSON."""

import time
from base64 import b64encode
from collections.abc import Callable
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from http.client import HTTPException
from math import inf
from string import punctuation
from typing import Any
from urllib import request
from urllib.error import HTTPError, URLError
from urllib.parse import quote

from vision_app import __version__
from vision_app._running.watching.receivers.endpoint import parse_endpoint, why_failed
from vision_app._running.watching.receivers.outbox import Outbox, Undelivered
from vision_app._sources.live.tls import tls_context
from vision_app._sources.live.web import NoProxyForLoopback

TIMEOUT = 10.0  # seconds
_TRIES = 4  # after an error that this one message may cause: it must not hold up the rest
_UNAVAILABLE = {408, 429, 502, 503, 504}  # statuses that any message would get for now
_LONGEST_RETRY_AFTER = 3600.0  # seconds


class _NoRedirection(request.HTTPRedirectHandler):
    """urllib would follow with a GET, which loses the notice."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


class Webhook(Outbox):
    def __init__(self, address: str, verify_tls: bool, warn: Callable[[str], None]) -> None:
        parts, host, port, login = parse_endpoint("webhook", address, {"http": 80, "https": 443})
        path, query = (quote(part, punctuation, errors="replace") for part in parts[2:4])
        self._address = parts._replace(path=path, query=query).geturl()
        self._headers = {
            "Content-Type": "application/json",
            "User-Agent": f"vision-app/{__version__}",
        }
        if login:
            self._headers["Authorization"] = f"Basic {b64encode(':'.join(login).encode()).decode()}"
        secure = request.HTTPSHandler(context=tls_context(verify_tls))
        self._opener = request.build_opener(secure, _NoRedirection, NoProxyForLoopback)
        # Only the host is ever shown: many services put their secret in the path.
        super().__init__(f"the webhook at {host}:{port}", self._post, warn)

    def _post(self, body: str) -> None:
        try:
            post = request.Request(self._address, body.encode(), self._headers)
            self._opener.open(post, timeout=TIMEOUT).close()
        except HTTPError as answer:
            answer.close()
            tries = inf if answer.code in _UNAVAILABLE else _TRIES if answer.code >= 500 else 1
            delay = min(_retry_after(answer.headers.get("Retry-After", "")), _LONGEST_RETRY_AFTER)
            raise Undelivered(f"it answered {answer.code}", tries, delay) from None
        except URLError as error:  # it has not been sent
            raise Undelivered(why_failed(error.reason), inf) from None
        except (OSError, HTTPException, ValueError) as error:
            raise Undelivered(why_failed(error), _TRIES) from None


def _retry_after(header: str) -> float:
    """The seconds to wait, from a number of seconds or a date. 0 if it is neither."""
    if header.strip().isdecimal():
        return float(header)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(header):
            return mktime_tz(date) - time.time()
    return 0.0
