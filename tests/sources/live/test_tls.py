"""Certificates, against servers on loopback whose own are self-signed."""

from itertools import islice

import pytest

import vision_app
from tests.footage import numbered_frames, write_video
from tests.sources.reading import refusal
from tests.sources.servers import (
    RtspCamera,
    http_server,
    self_signed,
    send_bytes,
    send_header_only,
    tcp_server,
)
from vision_app._cli import main
from vision_app._errors import CertificateError
from vision_app._sources import open_source
from vision_app._sources.live import tls


@pytest.fixture
def certificate(tmp_path):
    return self_signed(tmp_path / "camera.pem")


@pytest.fixture
def serve(tmp_path):
    def answer(asked):
        answer.heard.append(asked.path)
        send_bytes(asked, (tmp_path / asked.path[1:].partition("?")[0]).read_bytes())

    write_video(tmp_path / "a.m3u8", numbered_frames(100))
    write_video(tmp_path / "a.mp4", numbered_frames(100))
    answer.heard = []
    return answer


def count_frames(address, **options):
    with open_source(address, **options) as source:
        return len(list(islice(source.frames(), 100)))


@pytest.mark.parametrize("name", ["a.mp4", "a.m3u8"])
def test_an_unknown_certificate_is_refused_until_it_is_trusted(
    serve, certificate, monkeypatch, name
):
    with http_server(serve, certificate) as server:
        assert "certificate is not trusted" in refusal(f"{server}/{name}")
        assert serve.heard == []
        assert count_frames(f"{server}/{name}", verify_tls=False) == 100
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert count_frames(f"{server}/{name}") == 100


def test_a_trusted_certificate_for_another_host_is_refused(serve, tmp_path, monkeypatch):
    other = self_signed(tmp_path / "other.pem", "DNS:other.invalid")
    monkeypatch.setenv("SSL_CERT_FILE", str(other))
    with http_server(serve, other) as server:
        assert "mismatch" in refusal(f"{server}/a.mp4")


@pytest.mark.parametrize("is_secure", [True, False])
def test_a_playlists_segments_are_checked_too(serve, certificate, tmp_path, monkeypatch, is_secure):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with (
        http_server(serve, certificate if is_secure else None) as server,
        http_server(serve, self_signed(tmp_path / "other.pem")) as stranger,
    ):
        playlist = tmp_path / "a.m3u8"
        playlist.write_text(playlist.read_text().replace("\na", f"\n{stranger}/a"))
        assert "certificate is not trusted" in refusal(f"{server}/a.m3u8")
        assert set(serve.heard) == {"/a.m3u8"}
        assert count_frames(f"{server}/a.m3u8", verify_tls=False) == 100


def test_a_redirection_to_an_untrusted_server_is_named(serve, certificate):
    with (
        http_server(serve, certificate) as secure,
        http_server(lambda asked: send_header_only(asked, 301, "Location", secure)) as plain,
        pytest.raises(CertificateError, match=r"SSL_CERT_FILE, or add --no-verify-tls"),
    ):
        open_source(plain)


@pytest.mark.parametrize("trusted", ["authority.pem", "camera.pem"])
def test_a_private_authority_that_states_no_key_usage_will_do(
    serve, tmp_path, monkeypatch, trusted
):
    issued = self_signed(tmp_path / "camera.pem", issuer=self_signed(tmp_path / "authority.pem"))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / trusted))
    with http_server(serve, issued) as server:
        assert count_frames(f"{server}/a.mp4") == 100


@pytest.mark.parametrize("scheme", ["rtsps", "rtmps"])
@pytest.mark.parametrize("is_for_another_host", [False, True])
def test_ffmpeg_says_nothing_to_an_untrusted_server(
    tmp_path, monkeypatch, scheme, is_for_another_host
):
    name = "DNS:other.invalid" if is_for_another_host else "IP:127.0.0.1"
    certificate, heard = self_signed(tmp_path / "camera.pem", name), []
    if is_for_another_host:
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with tcp_server(lambda client: heard.append(client.recv(99)), certificate) as port:
        address = f"{scheme}://127.0.0.1:{port}/live/door"
        with pytest.raises(CertificateError, match="SSL_CERT_FILE"):
            open_source(address)
        monkeypatch.setattr(tls, "ffmpeg_uses_windows_store", lambda: True)
        assert "Trusted Root" in refusal(address)
        assert not any(heard)
        assert "certificate" not in refusal(address, verify_tls=False)
        assert any(heard)


def test_a_checked_playlist_may_be_redirected_and_need_a_password(serve, certificate, monkeypatch):
    def answer(asked):
        if asked.headers["Authorization"] != "Basic bWU6WnE3":
            send_header_only(asked, 401, "WWW-Authenticate", 'Basic realm="camera"')
        elif asked.path == "/old/live.m3u8":
            send_header_only(asked, 302, "Location", "/a.m3u8")
        else:
            serve(asked)

    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with http_server(answer, certificate) as server:
        address = server.replace("//", "//me:Zq7@") + "/old/live.m3u8"
        assert count_frames(address) == 100


def test_rtsps_is_checked(certificate, monkeypatch):
    with RtspCamera("admin:secret", certificate) as camera:
        assert "certificate is not trusted" in refusal(camera.address())
        open_source(camera.address(), verify_tls=False).close()
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        open_source(camera.address()).close()


def test_process_and_analyze_check_unless_told_not_to(serve, certificate, tmp_path, capsys):
    with http_server(serve, certificate) as server:
        address = server.replace("//", "//me:Zq7@") + "/a.mp4?jwt=Zq7"
        command = ["process", address, "-o", str(tmp_path / "out"), "--save", "csv", "--end", "0.1"]
        assert (main(command), main([*command, "--verify-tls"])) == (1, 1)
        with pytest.raises(CertificateError, match="verify_tls=False"):
            next(vision_app.analyze(address))
        with pytest.raises(vision_app.VisionAppError, match="not trusted"):
            vision_app.process(address, tmp_path / "out")
        assert serve.heard == []
        assert main([*command, "--no-verify-tls"]) == 0
        assert len(list(vision_app.analyze(address, end=0.1, verify_tls=False))) == 3
    printed = "".join(capsys.readouterr())
    assert printed.count("not trusted") >= 2
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("out/**/*") if path.is_file())
    assert "Zq7" not in printed + stored.decode("latin-1")
