"""HTTP requests. FFmpeg's own client checks no certificate for HLS segments, among other gaps."""

import hashlib
import re
import secrets
import socket
import ssl
import string
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPException, HTTPResponse, InvalidURL
from ipaddress import ip_address
from typing import Any
from urllib import request
from urllib.error import HTTPError
from urllib.parse import quote, urlsplit

from vision_app._errors import CertificateError, SourceError
from vision_app._sources.files.diagnosis import why_unreachable
from vision_app._sources.live import tls
from vision_app._sources.live.addresses import split_login

_DIGEST_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}


class NoProxyForLoopback(request.ProxyHandler):
    """A proxy cannot reach our loopback, but would still be sent the path and the login."""

    def proxy_open(self, asked: request.Request, proxy: str, type: str) -> Any:
        host = urlsplit(asked.full_url).hostname or ""
        is_local = host.rstrip(".").rpartition(".")[2] == "localhost"
        with suppress(OSError):  # behind a proxy, outside names may not resolve
            address = ip_address(socket.getaddrinfo(host, None)[0][4][0])
            address = getattr(address, "ipv4_mapped", None) or address
            is_local |= address.is_loopback or address.is_unspecified
        return None if is_local else super().proxy_open(asked, proxy, type)


class WebClient:
    """Fetches `address`, and whatever that leads to. Only its own server is told its login."""

    def __init__(self, address: str, verify_tls: bool, timeout: float) -> None:
        self.address, self._login = split_login(address)
        self._timeout = timeout
        self._opener = request.build_opener(
            NoProxyForLoopback(request.getproxies_environment()),
            request.HTTPSHandler(context=tls.tls_context(verify_tls)),
            request.HTTPCookieProcessor(),
        )

    def get(self, address: str, byte_range: str = "") -> HTTPResponse:
        """Call this, and read the answer, within `web_errors`."""
        address, own_login = split_login(address)
        if not address.startswith(("http://", "https://", "data:")):
            raise SourceError("its playlist names something that is not on a web server")
        headers = {"User-Agent": "vision-app"} | ({"Range": byte_range} if byte_range else {})
        authorizations: dict[str, str] = {}  # by address: a redirection brings a new challenge
        while True:
            asked = request.Request(address, None, headers)
            asked.selector = quote(asked.selector, string.punctuation, errors="surrogateescape")
            if address in authorizations:
                asked.add_unredirected_header("Authorization", authorizations[address])
            try:
                return self._opener.open(asked, None, self._timeout)
            except HTTPError as refusal:
                refusal.close()
                login = own_login if refusal.url == address else None
                address = refusal.url
                login = login or (self._login if self._is_own_server(address) else None)
                # One try for each address, as cameras lock an account after a few failures.
                if refusal.code != 401 or not login or address in authorizations:
                    raise
                challenges = refusal.headers.get_all("WWW-Authenticate", [])
                path = request.Request(address).selector or "/"
                authorizations[address] = _authorization(challenges, path, *login)
                if len(authorizations) > request.HTTPRedirectHandler.max_redirections:
                    raise

    def _is_own_server(self, address: str) -> bool:
        own, other = urlsplit(self.address), urlsplit(address)
        is_upgrade = (own.scheme, other.scheme, own.hostname) == ("http", "https", other.hostname)
        return is_upgrade or (own.scheme, own.netloc) == (other.scheme, other.netloc)


@contextmanager
def web_errors() -> Iterator[None]:
    """Raises SourceError in place of urllib's errors, whose text may quote a secret."""
    try:
        yield
    except (OSError, HTTPException, ValueError) as error:
        reason = getattr(error, "reason", None)
        cause = reason if isinstance(reason, OSError) else error
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise CertificateError(tls.explain(cause)) from None
        if isinstance(cause, ValueError | InvalidURL):
            raise SourceError("the address is not valid") from None
        raise SourceError(why_unreachable(cause)) from None


def receive(answer: HTTPResponse, size: int) -> bytes:
    """What has arrived, up to `size` bytes."""
    with web_errors():
        data = answer.read1(size)
    if not data and answer.length:
        raise SourceError("the connection broke")
    return data


def _authorization(challenges: list[str], path: str, user: str, password: str) -> str:
    """The answer to the first Digest challenge that is understood (RFC 7616), or else Basic.

    urllib's own handler lacks SHA-256 before Python 3.14, and tries a wrong password six times.
    """
    digests = re.split(r"(?i)(?:^|,)\s*(Digest|Basic)\s", ",".join(challenges))[1:]
    offers = [(kind.lower(), text) for kind, text in zip(digests[::2], digests[1::2], strict=True)]
    for text in (text for kind, text in offers if kind == "digest"):
        pairs = re.findall(r'(\w+)=(?:"([^"]*)"|([^\s,]*))', text)
        asked = {name.lower(): quoted or bare for name, quoted, bare in pairs}
        if asked.get("algorithm", "MD5").upper().removesuffix("-SESS") in _DIGEST_HASHES:
            return _digest(asked, path, user, password)
    if offers and "basic" not in dict(offers):
        raise SourceError("the server asks for a kind of Digest login that is not supported")
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


def _digest(asked: dict[str, str], path: str, user: str, password: str) -> str:
    algorithm = asked.get("algorithm", "MD5")
    name, is_session, _ = algorithm.upper().partition("-SESS")

    def hashed(*parts: str) -> str:
        return hashlib.new(_DIGEST_HASHES[name], ":".join(parts).encode()).hexdigest()

    nonce, own_nonce = asked.get("nonce", ""), secrets.token_hex(8)
    key = hashed(user, asked.get("realm", ""), password)
    key = hashed(key, nonce, own_nonce) if is_session else key
    counted = ("00000001", own_nonce, "auth") if "qop" in asked else ()
    fields: dict[str, str] = {k: asked[k] for k in ("realm", "nonce", "opaque") if k in asked}
    fields |= {"uri": path, "response": hashed(key, nonce, *counted, hashed("GET", path))}
    text = "".join(f', {name}="{value}"' for name, value in fields.items())
    text += f', nc=00000001, cnonce="{own_nonce}", qop=auth' if counted else ""
    return f'Digest username="{user}"{text}, algorithm={algorithm}'
