"""An RTSP camera on loopback. Run by the system's Python, which has GStreamer's bindings.

Arguments: port (0 for any), width, user:password, a certificate's file, and an H.264 MP4 to
play in place of the camera. The last three may be empty. Prints the port once it listens.
"""

import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import Gio, GLib, Gst, GstRtspServer  # noqa: E402


def require_login(server, factory, user, password):
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    login = GstRtspServer.RTSPAuth()
    login.add_basic(GstRtspServer.RTSPAuth.make_basic(user, password), token)
    server.set_auth(login)
    permissions = GstRtspServer.RTSPPermissions()
    for permission in ("media.factory.access", "media.factory.construct"):
        permissions.add_permission_for_role("viewer", permission, True)
    factory.set_permissions(permissions)


def main(port, width, login, certificate, recording):
    Gst.init(None)
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(
        "( videotestsrc is-live=true pattern=ball background-color=0xff405060"
        f" ! video/x-raw,format=I420,width={width},height={int(width) * 3 // 4},framerate=25/1"
        " ! x264enc tune=zerolatency speed-preset=ultrafast key-int-max=10"
        " ! rtph264pay name=pay0 config-interval=1"
        " audiotestsrc is-live=true ! audio/x-raw,rate=8000,channels=1 ! alawenc"
        " ! rtppcmapay name=pay1 )"
    )
    if recording:
        factory.set_launch(f'( filesrc location="{recording}" ! qtdemux ! rtph264pay name=pay0 )')
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
    if login:
        require_login(server, factory, *login.split(":", 1))
    if certificate:
        server.get_auth().set_tls_certificate(Gio.TlsCertificate.new_from_file(certificate))
    server.get_mount_points().add_factory("/door", factory)
    if not server.attach(None):
        sys.exit("cannot listen")
    print(server.get_bound_port(), flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    main(*sys.argv[1:])
