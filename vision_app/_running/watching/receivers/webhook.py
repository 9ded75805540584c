"""Posts each notice to an address, as JSON."""

from base64 import b64encode
from collections.abc import Callable
from http import HTTPStatus
from http.client import HTTPException
from math import inf
from string import punctuation
from typing import Any
from urllib import request
from urllib.error import HTTPError, URLError
from urllib.parse import quote

from vision_app import __version__
from vision_app._running.watching.receivers.endpoint import parse_endpoint, tls_context, why_failed
from vision_app._running.watching.receivers.outbox import Outbox, Undelivered

TIMEOUT = 10.0  # seconds
_TRIES = 4  # for a server that is there: one message that it chokes on must not hold up the rest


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
        self._opener = request.build_opener(secure, _NoRedirection)
        # Only the host is ever shown: many services put their secret in the path.
        super().__init__(f"the webhook at {host}:{port}", self._post, warn)

    def _post(self, body: str) -> None:
        try:
            post = request.Request(self._address, body.encode(), self._headers)
            self._opener.open(post, timeout=TIMEOUT).close()
        except HTTPError as answer:
            answer.close()
            may_pass = answer.code >= 500 or answer.code == HTTPStatus.TOO_MANY_REQUESTS
            raise Undelivered(f"it answered {answer.code}", _TRIES if may_pass else 1) from None
        except URLError as error:  # it has not been sent
            raise Undelivered(why_failed(error.reason), inf) from None
        except (OSError, HTTPException, ValueError) as error:
            raise Undelivered(why_failed(error), _TRIES) from None
