"""The one exception family whose messages are written for users."""


class VisionAppError(Exception):
    """A failure that the user can act on. The message is one line and names the cause."""


class SettingsError(VisionAppError, ValueError):
    """A setting, or a settings file, is not valid."""


class FrameError(VisionAppError, ValueError):
    """A frame is not an image that the model can take."""


class ModelError(VisionAppError, ValueError):
    """A saved model cannot be read or written."""


class SourceError(VisionAppError):
    """A file, folder, camera or stream cannot be read."""


class CertificateError(SourceError):
    """A server's certificate is not trusted. Opening it with `verify_tls=False` would go on."""


class OutputError(VisionAppError):
    """Results cannot be written."""
