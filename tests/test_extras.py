import sys

import pytest

from vision_app._cli import main
from vision_app._extras import EXTRAS, require_extra


@pytest.mark.parametrize(
    ("words", "module", "requirement"),
    [
        ("watch a.mp4 --mqtt mqtt://127.0.0.1:1", "paho", "paho-mqtt>=2.1"),
        ("watch a.mp4 --config cameras.toml", "paho", "paho-mqtt>=2.1"),
        ("process a.mp4 --scheduler tcp://127.0.0.1:1", "distributed", "distributed>=2024.8"),
    ],
)
def test_a_missing_extra_is_bad_usage_with_advice_for_this_python(
    words, module, requirement, tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "a.mp4").touch()
    (tmp_path / "cameras.toml").write_text('mqtt = "mqtt://127.0.0.1:1"')
    assert main([*words.split(), "-o", "out"]) == 2
    said = capfd.readouterr().err
    assert sys.executable in said and f'-m pip install "{requirement}"' in said


def test_under_run_py_a_missing_extra_is_installed(tmp_path, monkeypatch):
    run_py = tmp_path / "run.py"
    run_py.write_text("import sys; open(__file__[:-6] + '_'.join(sys.argv[1:]) + '.py', 'x')")
    monkeypatch.setenv("VISION_APP_RUN_PY", str(run_py))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(EXTRAS, "new", {"install_new": "install-new"})
    require_extra("new", "--new")
    assert (tmp_path / "install_new.py").exists()
