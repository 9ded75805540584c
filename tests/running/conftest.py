import shutil

import pytest

from tests.footage import square_scene, write_video


@pytest.fixture(scope="session")
def _clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    frames = square_scene(90, size=(96, 64), appears=45, side=16)
    clips = {count: write_video(folder / f"{count}.mp4", frames[:count]) for count in (70, 80, 90)}
    joinable = write_video(folder / "part.ts", frames).read_bytes()
    clips["long"] = folder / "long.ts"
    clips["long"].write_bytes(joinable * 10)
    return clips


@pytest.fixture
def clip(_clips, tmp_path, monkeypatch):
    """Puts a clip of 70, 80 or 90 frames, or a "long" one of 900, in the working folder."""

    def place(name, length=70):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(_clips[length], tmp_path / name)
        return name

    monkeypatch.chdir(tmp_path)
    return place
