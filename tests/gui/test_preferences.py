import json

import pytest

from vision_app import Region, Settings
from vision_app._gui.remembered.preferences import MOST_RECENT, Preferences, PreferencesFile


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff\xfe\x00", b'{"version": 1, "the', b"[]", b"[" * 100_000, b'{"version": "x"}'],
    ids=["empty", "binary", "cut off", "a list", "too deep", "odd version"],
)
def test_corrupt_file_gives_the_defaults_and_is_replaced(preferences_path, content):
    preferences_path.write_bytes(content)
    file = PreferencesFile()
    assert file.preferences == Preferences()
    file.save()
    assert json.loads(preferences_path.read_text())["version"] == 1


def test_one_bad_entry_does_not_cost_the_others(preferences_path):
    stored = {"version": 1, "theme": "dark", "plot_height": -4, "settings": {"rank": 900}}
    preferences_path.write_text(json.dumps(stored))
    assert PreferencesFile().preferences == Preferences(theme="dark")


def test_settings_with_regions_come_back_exactly():
    file = PreferencesFile()
    gate = Region(name="Tür", points=((0, 0), (0.5, 0.1), (0.3, 1)))
    file.preferences.settings = Settings(step=0.0123, detail=320, watch=(gate,))
    file.save()
    assert PreferencesFile().preferences.settings == file.preferences.settings


def test_folder_in_the_place_of_the_file_is_put_up_with(preferences_path):
    preferences_path.mkdir()
    PreferencesFile().save()
    assert PreferencesFile().preferences == Preferences()


def test_recent_list_is_short_newest_first_and_without_repeats(tmp_path):
    preferences = Preferences()
    for number in (*range(20), 15):
        preferences.note_source(str(tmp_path / f"{number}.mp4"))
    assert len(set(preferences.recent)) == MOST_RECENT
    assert preferences.recent[:2] == [str(tmp_path / "15.mp4"), str(tmp_path / "19.mp4")]
