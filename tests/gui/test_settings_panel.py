import shlex

import numpy as np
import pytest
from PyQt6.QtCore import QPoint
from PyQt6.QtWidgets import QApplication

from tests.footage import write_images
from vision_app import Settings
from vision_app._cli.flags import settings_from
from vision_app._cli.parser import parse_arguments
from vision_app._gui.sidebar.fields import slider_stops
from vision_app._settings_file import load_settings, save_settings

NUMBERS = [
    name for name, about in Settings.model_fields.items() if about.annotation in (int, float)
]


@pytest.fixture
def paused(paused):
    paused.workspace.tabs.setCurrentWidget(paused.workspace.settings)
    return paused


def test_every_setting_has_a_control_and_only_the_main_four_are_unfolded(paused):
    assert set(paused.fields) == set(Settings.model_fields) - {"watch", "ignore", "line", "ground"}
    showing = [name for name, field in paused.fields.items() if field.isVisible()]
    assert showing == ["rank", "step", "sensitivity", "detail"]
    for name, field in paused.fields.items():
        assert field.toolTip() == Settings.model_fields[name].description
    paused.click(paused.workspace.settings.folds["objects"].heading)
    paused.click(paused.fields["shadows"].box)
    assert paused.session.settings.shadows is not Settings().shadows


@pytest.mark.parametrize("name", NUMBERS)
def test_each_stop_of_a_slider_is_valid_and_one_is_the_default(name):
    stops = slider_stops(Settings.model_fields[name])
    assert [getattr(Settings(**{name: stop}), name) for stop in stops] == sorted(set(stops))
    assert getattr(Settings(), name) in stops


def test_slider_box_and_reset_agree(paused):
    rank = paused.fields["rank"]
    assert not rank.reset.isEnabled()
    paused.click(rank.slider, QPoint(rank.slider.width() - 2, 10))
    assert (paused.session.settings.rank, rank.box.text()) == (64, "64")
    paused.press("Left")
    assert paused.session.settings.rank == 63
    rank.reset.trigger()
    assert paused.session.settings == Settings()


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [("step", "0,0123", 0.0123), ("detail", "200", 200), ("detail", "Full", "full")],
)
def test_typed_value_is_taken_exactly(paused, name, typed, value):
    paused.type_into(paused.fields[name].box, typed)
    assert getattr(paused.session.settings, name) == value


@pytest.mark.parametrize(("name", "typed"), [("rank", "65"), ("step", "nan"), ("detail", "3")])
def test_bad_value_is_refused_beside_its_box(paused, name, typed):
    field = paused.fields[name]
    paused.type_into(field.box, typed)
    assert paused.session.settings == Settings()
    assert field.complaint.isVisible()
    assert field.complaint.text().startswith(f"{name.title()} must")


def test_model_that_would_be_too_large_is_refused_and_the_panel_goes_back(app, tmp_path):
    app.open(write_images(tmp_path, [np.zeros((2160, 3840), np.uint8)] * 2), paused=True)
    app.settle()
    app.session.configure(Settings(rank=64, detail="full"))
    assert app.message("rank").tone == "error"
    assert app.fields["rank"].box.text() == str(Settings().rank)
    app.go_to(1)


def test_rank_shows_the_use_of_each_direction_and_step_its_time(paused):
    usage = paused.fields["rank"].usage
    assert len(usage.shares) == 8
    assert usage.shares[0] > 0.9
    paused.type_into(paused.fields["rank"].box, "3")
    paused.until(lambda: usage.words.endswith("of 3"))
    for typed, words in (("0.005", "8 s"), ("0.0001", "6.7 min"), ("0", "never changes")):
        paused.type_into(paused.fields["step"].box, typed)
        assert paused.fields["step"].meaning.text().endswith(words)


def test_settings_go_to_and_from_the_file_that_process_reads(paused, tmp_path):
    paused.type_into(paused.fields["sensitivity"].box, "2.5")
    paused.pick_file(paused.commands.save_settings, tmp_path / "mine")
    assert load_settings(tmp_path / "mine.toml") == Settings(sensitivity=2.5)

    save_settings(Settings(rank=3), tmp_path / "theirs.toml")
    paused.pick_file(paused.commands.load_settings, tmp_path / "theirs.toml")
    assert paused.fields["rank"].box.text() == "3"
    paused.drop(tmp_path / "mine.toml")
    assert paused.session.settings == Settings(sensitivity=2.5)
    paused.commands.reset_settings.trigger()
    assert paused.session.settings == Settings()


def test_bad_settings_file_is_explained_and_changes_nothing(paused, tmp_path):
    (tmp_path / "typo.toml").write_text("step = 0.1\nrnak = 4")
    paused.pick_file(paused.commands.load_settings, tmp_path / "typo.toml")
    assert paused.message("did you mean 'rank'").tone == "error"
    assert paused.session.settings == Settings()


def test_copied_command_gives_process_the_same_source_and_settings(paused, clip):
    paused.type_into(paused.fields["rank"].box, "11")
    paused.press("Ctrl+Shift+C")
    arguments = parse_arguments(shlex.split(QApplication.clipboard().text())[1:])
    assert arguments.sources == [str(clip)]
    assert settings_from(arguments) == Settings(rank=11)
