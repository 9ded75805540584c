import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vision_app._choices import (
    Selection,
    format_time,
    parse_rate,
    parse_save,
    parse_size,
    parse_time,
)
from vision_app._errors import SettingsError


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("90", 90), ("2.5", 2.5), (".5", 0.5), ("1:30", 90), ("90:00", 5400), (" 1:02:03.5", 3723.5)],
)
def test_time_is_seconds_or_a_clock(text, seconds):
    assert parse_time(text) == seconds


@pytest.mark.parametrize(
    "text", ["", ".", "-1", "1:", ":30", "1:60", "1:60:00", "1:100", "1:2:3:4", "nan", "1,5", "5m"]
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(SettingsError, match="not a time"):
        parse_time(text)


@given(st.floats(0, 1e7), st.integers(0, 3))
def test_formatted_time_reads_back(seconds, decimals):
    assert parse_time(format_time(seconds, decimals)) == pytest.approx(round(seconds, decimals))


def test_rounding_carries_into_minutes_and_hours():
    assert format_time(59.96) == "1:00.0"
    assert format_time(3599.7, 0) == "1:00:00"


def test_save_list_forgives_spaces_case_and_repeats():
    assert parse_save(" CSV, mask,,csv") == {"csv", "mask"}


def test_misspelt_output_gets_a_suggestion():
    with pytest.raises(SettingsError, match="'overlya'; did you mean 'overlay'"):
        parse_save("csv,overlya")


@pytest.mark.parametrize(
    "values", [{"start": -1}, {"start": math.nan}, {"start": 2, "end": 2}, {"every": 0}]
)
def test_impossible_selection_is_refused(values):
    with pytest.raises(SettingsError):
        Selection(**values)


@given(st.integers(1, 10**5), st.integers(1, 10**5))
def test_rates_and_sizes_are_read_as_they_are_written(first, second):
    assert parse_rate(f"{first}/{second}") == first / second
    assert parse_rate(f" {first}.5") == first + 0.5
    assert parse_size(f"{first}x{second}") == parse_size(f"{first} × {second}") == (first, second)


@pytest.mark.parametrize("text", ["", "0", "-5", "1/0", "12,5", "nan", "9" * 400, "0x0", "640x"])
def test_what_is_no_rate_or_size_is_refused(text):
    with pytest.raises(SettingsError):
        Selection(fps=parse_rate(text))
    with pytest.raises(SettingsError):
        Selection(camera_size=parse_size(text))
