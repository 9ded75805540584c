"""Certificates, against servers on loopback whose own are self-signed."""

from itertools import islice

import pytest

import vision_app
from tests.footage import numbered_frames, write_video
from tests.sources.reading import refusal
from tests.sources.servers import RtspCamera, http_server, self_signed, send_bytes
from vision_app._cli import main
from vision_app._sources import open_source


@pytest.fixture
def certificate(tmp_path):
    return self_signed(tmp_path / "camera.pem")


@pytest.fixture
def serve(tmp_path):
    def answer(asked):
        answer.heard.append(asked.path)
        send_bytes(asked, (tmp_path / asked.path[1:]).read_bytes())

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
        assert "certificate is not trusted" in refusal(f"{server}/{name}", verify_tls=True)
        assert serve.heard == []
        assert count_frames(f"{server}/{name}") == 100
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert count_frames(f"{server}/{name}", verify_tls=True) == 100


def test_a_trusted_certificate_for_another_host_is_refused(serve, tmp_path, monkeypatch):
    other = self_signed(tmp_path / "other.pem", "DNS:other.invalid")
    monkeypatch.setenv("SSL_CERT_FILE", str(other))
    with http_server(serve, other) as server:
        assert "mismatch" in refusal(f"{server}/a.mp4", verify_tls=True)


def test_a_playlists_segments_are_checked_too(serve, certificate, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with (
        http_server(serve, certificate) as server,
        http_server(serve, self_signed(tmp_path / "other.pem")) as stranger,
    ):
        playlist = tmp_path / "a.m3u8"
        playlist.write_text(playlist.read_text().replace("\na", f"\n{stranger}/a"))
        assert "certificate is not trusted" in refusal(f"{server}/a.m3u8", verify_tls=True)
    assert set(serve.heard) == {"/a.m3u8"}


def test_a_checked_playlist_may_be_redirected_and_need_a_password(serve, certificate, monkeypatch):
    def answer(asked):
        if asked.headers["Authorization"] != "Basic bWU6WnE3":
            asked.send_response(401)
            asked.send_header("WWW-Authenticate", 'Basic realm="camera"')
        elif asked.path == "/old/live.m3u8":
            asked.send_response(302)
            asked.send_header("Location", "/a.m3u8")
        else:
            return serve(asked)
        return asked.end_headers()

    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with http_server(answer, certificate) as server:
        address = server.replace("//", "//me:Zq7@") + "/old/live.m3u8"
        assert count_frames(address, verify_tls=True) == 100


def test_rtsps_is_checked(certificate, monkeypatch):
    with RtspCamera("admin:secret", certificate) as camera:
        assert "certificate is not trusted" in refusal(camera.address(), verify_tls=True)
        open_source(camera.address()).close()
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        open_source(camera.address(), verify_tls=True).close()


def test_process_and_analyze_warn_of_a_password_that_goes_out_unchecked(
    serve, certificate, tmp_path, capsys
):
    with http_server(serve, certificate) as server:
        address = server.replace("//", "//me:Zq7@") + "/a.mp4"
        command = ["process", address, "-o", str(tmp_path / "out"), "--save", "csv", "--overwrite"]
        assert main(command) == 0
        warned = capsys.readouterr().err
        assert main([*command, "--verify-tls"]) == 1
        refused = capsys.readouterr().err
        with pytest.warns(UserWarning, match="without checking"):
            list(vision_app.analyze(address, end=0.1))
    assert ("without checking" in warned, "without checking" in refused) == (True, False)
    assert "not trusted" in refused
    assert "Zq7" not in warned + refused
