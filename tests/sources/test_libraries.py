import os
from types import SimpleNamespace

import pytest

from vision_app._sources import libraries


@pytest.mark.parametrize(("chosen", "result"), [(None, "0"), ("1", "1")])
def test_on_windows_hardware_transforms_are_off_unless_the_user_chose(monkeypatch, chosen, result):
    name = "OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS"
    monkeypatch.setattr(os, "environ", {name: chosen} if chosen else {})
    monkeypatch.setattr(libraries, "sys", SimpleNamespace(platform="win32"))
    libraries.prepare_libraries()
    assert os.environ[name] == result


def test_on_macos_only_the_warning_of_duplicate_classes_is_lost(monkeypatch, capfd):
    loaded = []

    def load(name):
        loaded.append(name)
        os.write(2, b"objc[1]: Class AVFFrameReceiver is implemented in both\n")

    monkeypatch.setattr(libraries, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(libraries, "import_module", load)
    libraries.prepare_libraries()
    os.write(2, b"later")
    assert (loaded, capfd.readouterr().err) == (["av", "cv2"], "later")
