"""Which certificates are trusted, for Python's connections and for FFmpeg's."""

import ssl
import sys

import certifi

_WAY_OUT = "or add --no-verify-tls (verify_tls=False in Python)"
UNTRUSTED_BY_WINDOWS = (
    "Windows does not trust its certificate; "
    f"add it to the Trusted Root Certification Authorities, {_WAY_OUT}"
)


def tls_context(verify: bool) -> ssl.SSLContext:
    """For every connection that Python makes: to a web server, a webhook or a broker."""
    context = ssl.create_default_context()
    context.load_verify_locations(_trusted_file())
    # From Python 3.13, the default refuses a private CA that states no key usage. Most do not.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # a camera's own certificate is enough
    if not verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def ffmpeg_options(verify: bool) -> dict[str, str]:
    """FFmpeg checks by default only from version 9, and looks for certificates as Red Hat does."""
    return {"tls_verify": "1", "ca_file": _trusted_file()} if verify else {"tls_verify": "0"}


def ffmpeg_uses_windows_store() -> bool:
    """There FFmpeg uses Schannel, which ignores `ca_file`."""
    return sys.platform == "win32"


def explain(error: ssl.SSLCertVerificationError) -> str:
    return (
        f"its certificate is not trusted ({error.verify_message.rstrip('.')}); "
        f"name a file that holds it in SSL_CERT_FILE, {_WAY_OUT}"
    )


def _trusted_file() -> str:
    """The one in SSL_CERT_FILE, or the system's. Python for macOS and Windows comes with none."""
    return ssl.get_default_verify_paths().cafile or certifi.where()
