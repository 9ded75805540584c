import argparse
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vision_app._cli.flags import add_setting_flags, parse_region, settings_from
from vision_app._errors import SettingsError
from vision_app._settings import Line, Region, Settings
from vision_app._settings_file import command_line, save_settings


def parsed(*words, base=None):
    parser = argparse.ArgumentParser()
    add_setting_flags(parser)
    return settings_from(parser.parse_args(words), base)


def test_flags_override_the_file_which_overrides_the_model(tmp_path):
    config = tmp_path / "yard.toml"
    config.write_text("rank = 4\nstep = 0.005\n")
    base = Settings(rank=2, step=0.5, sensitivity=3)
    settings = parsed("--config", str(config), "--rank", "6", "--no-shadows", base=base)
    assert settings == Settings(rank=6, step=0.005, sensitivity=3, shadows=False)


corner = st.tuples(st.floats(0, 1), st.floats(0, 1))
name = st.text("ab :,-'\"é", max_size=6).map(str.strip)
region = st.builds(Region, name=name, points=st.tuples(corner, corner, corner))
line = st.builds(Line, name=name, points=st.lists(corner, min_size=2, max_size=2, unique=True))


@given(
    st.lists(region, max_size=2),
    st.lists(line, max_size=2),
    st.floats(0, 1),
    st.sampled_from(["auto", "full", 320]),
)
def test_command_line_that_the_window_copies_gives_the_same_settings(regions, lines, step, detail):
    settings = Settings(watch=regions, ignore=regions[:1], line=lines, step=step, detail=detail)
    assert parsed(*shlex.split(command_line(settings, "yard.mp4"))[5:]) == settings


def test_polygon_may_have_spaces_after_its_commas():
    assert parse_region(" gate : 0, 0  1, 0 1,0.5").points == ((0, 0), (1, 0), (1, 0.5))


@pytest.mark.parametrize("text", ["", "gate", "0,0 1,0", "0,0,1 1,0 1,1", "0,0 640,0 640,480"])
def test_what_is_no_polygon_is_refused(text):
    with pytest.raises(SettingsError):
        parse_region(text)


def test_line_in_the_file_is_saved_and_read_like_a_region(tmp_path):
    settings = parsed("--line", "gate: 0.5,0 0.5,1", "--scene-width", "12")
    save_settings(settings, tmp_path / "yard.toml")
    assert "[[line]]" in (tmp_path / "yard.toml").read_text()
    assert parsed("--config", str(tmp_path / "yard.toml")) == settings
