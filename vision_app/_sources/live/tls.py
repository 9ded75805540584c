"""Checking a server's certificate, which FFmpeg does only when asked."""

import socket
import ssl
from urllib.parse import urlsplit

_PORTS = {"https": 443, "rtsps": 322, "rtmps": 443}
_TIMEOUT = 5.0  # seconds


def ffmpeg_options() -> dict[str, str]:
    # PyAV's own copy of GnuTLS looks for the trusted certificates where only Red Hat keeps them.
    trusted = ssl.get_default_verify_paths().cafile  # or the file that SSL_CERT_FILE names
    return {"tls_verify": "1"} | ({"ca_file": trusted} if trusted else {})


def tls_context(verify: bool) -> ssl.SSLContext:
    """For every connection that Python makes: to a web server, a webhook or a broker."""
    context = ssl.create_default_context()
    # From Python 3.13, the default refuses a private CA that states no key usage. Most do not.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if not verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def why_distrusted(address: str) -> str:
    """What is wrong with the certificate, if anything. FFmpeg says only "I/O error"."""
    try:
        parts = urlsplit(address)
        if parts.scheme in _PORTS:
            place = parts.hostname, parts.port or _PORTS[parts.scheme]
            with socket.create_connection(place, _TIMEOUT) as plain:
                tls_context(True).wrap_socket(plain, server_hostname=place[0]).close()
    except ssl.SSLCertVerificationError as error:
        return explain(error)
    except (OSError, ValueError):
        pass
    return ""


def explain(error: ssl.SSLCertVerificationError) -> str:
    return (
        f"its certificate is not trusted ({error.verify_message.rstrip('.')}); "
        "name a file that holds it in SSL_CERT_FILE, or add --no-verify-tls"
    )
