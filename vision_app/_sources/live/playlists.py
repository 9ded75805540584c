"""Fetches the parts of HLS and DASH for FFmpeg, which checks only the playlist's certificate."""

import ssl
from collections.abc import Mapping
from http.client import HTTPException
from io import BytesIO
from typing import Any
from urllib import request
from urllib.parse import urlsplit

from vision_app._sources.live import tls
from vision_app._sources.live.addresses import split_login

_LARGEST_PART = 1 << 28  # bytes


def is_playlist(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"#EXTM3U") or b"<MPD" in head


class CheckedFetcher:
    """PyAV's `io_open`. PyAV prints what that raises, so a part that fails is empty instead."""

    def __init__(self, address: str, timeout: float) -> None:
        self.fault = ""  # why the last part was not trusted
        self._timeout = timeout
        # FFmpeg cannot be told of a redirection, so it looks for segments in the old folder.
        self._redirected: set[str] = set()
        self._moved: dict[str, str] = {}
        plain, login = split_login(address)
        passwords = request.HTTPPasswordMgrWithDefaultRealm()
        if login:
            passwords.add_password(None, f"https://{urlsplit(plain).netloc}/", *login)
        self._opener = request.build_opener(
            request.HTTPSHandler(context=ssl.create_default_context()),
            request.HTTPDigestAuthHandler(passwords),
            request.HTTPBasicAuthHandler(passwords),
            request.HTTPCookieProcessor(),
        )

    def __call__(self, address: str, flags: int, options: Mapping[str, str]) -> Any:
        content, self.fault = b"", ""
        try:
            if address.startswith(("https://", "http://")):
                content = self._fetch(split_login(address)[0], options)
            else:
                self.fault = "an encrypted playlist cannot be checked; add --no-verify-tls"
        except (OSError, HTTPException, ValueError) as error:
            if isinstance(cause := getattr(error, "reason", None), ssl.SSLCertVerificationError):
                self.fault = tls.explain(cause)
        return BytesIO(content)

    def _fetch(self, address: str, options: Mapping[str, str]) -> bytes:
        asked = address
        for old, new in self._moved.items():
            if address.startswith(old) and not (new.startswith(old) and address.startswith(new)):
                asked = new + address.removeprefix(old)
        asked = address if address in self._redirected else asked
        headers = {}
        if end := int(options.get("end_offset", 0)):
            headers["Range"] = f"bytes={options.get('offset', 0)}-{end - 1}"
        with self._opener.open(
            request.Request(asked, None, headers), None, self._timeout
        ) as answer:
            content = answer.read(_LARGEST_PART)
            if answer.url != asked and is_playlist(content[:1000]):
                self._redirected.add(address)
                self._moved[_folder(address)] = _folder(answer.url)
        return content


def _folder(address: str) -> str:
    return address.partition("?")[0].rpartition("/")[0] + "/"
