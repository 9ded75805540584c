"""The address of a webhook or a broker."""

import ssl
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import SplitResult, urlsplit

from vision_app._errors import SettingsError
from vision_app._sources.live import tls
from vision_app._sources.live.addresses import escaped, split_login


class Endpoint(NamedTuple):
    parts: SplitResult  # without the login
    host: str
    port: int
    login: tuple[str, str] | None


def parse_endpoint(flag: str, address: str, ports: Mapping[str, int]) -> Endpoint:
    """`ports` maps each scheme to its default. Errors never quote the address: it may be secret."""
    try:
        plain, login = split_login(escaped(address))
        parts = urlsplit(plain)
        host = (parts.hostname or "").encode("idna").decode()
        if parts.scheme in ports and host and host.isprintable() and " " not in host:
            return Endpoint(parts, host, parts.port or ports[parts.scheme], login)
    except ValueError:
        pass
    forms = " or ".join(f"{scheme}://" for scheme in ports)
    raise SettingsError(f"{flag}: write {forms}, then [user:password@]host[:port][/path]")


def why_failed(error: object) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return tls.explain(error)
    if isinstance(error, TimeoutError):
        return "timed out"
    return (getattr(error, "strerror", None) or "the connection broke").lower()
