"""`--keep` removes the oldest of what watch wrote, and nothing else."""

import shutil
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.week import KEEP, simulate
from tests.made_up import contents, numbered_results, write_results
from tests.running.watching.scripted import TEN, Scripted, busy, quiet
from tests.sources.reading import wait_until
from vision_app._errors import SettingsError
from vision_app._running.watching import watching
from vision_app._running.watching.limits import Keep, parse_keep

HOUR = timedelta(hours=1)


def start_at(folder, began, **options):
    return Scripted(folder, began).run(quiet(0, 2), busy(2, 4), **options)


def size_of(folder):
    return sum(map(len, contents(folder).values()))


@pytest.mark.parametrize(
    ("text", "keep"),
    [
        ("7d", Keep(seconds=7 * 86_400)),
        ("1.5 H", Keep(seconds=5400)),
        ("50GB", Keep(size=50e9)),
        ("2 GiB, 90min", Keep(5400, 2 * 1024**3)),
    ],
)
def test_limits_are_read(text, keep):
    assert parse_keep(text) == keep


@pytest.mark.parametrize("text", ["", "7", "0d", "-1d", "6m", "500M", "1,5GB", "1d,2d", "1e9GB"])
def test_a_limit_that_could_be_misread_is_refused(text):
    with pytest.raises(SettingsError, match="like 7d,50GB"):
        parse_keep(text)


@given(st.text("0123456789., dhwsminGBTki-") | st.text())
def test_any_text_is_a_positive_limit_or_is_refused(text):
    try:
        keep = parse_keep(text)
    except SettingsError:
        return
    assert keep != Keep() and min(keep) > 0


def test_what_is_older_than_the_age_goes(tmp_path):
    for hours in range(4):
        start_at(tmp_path, TEN + hours * HOUR)
    run = start_at(tmp_path, TEN + 4 * HOUR, keep=Keep(seconds=2.5 * 3600))
    assert run.names() == ["12-00-00", "13-00-00", "14-00-00"]


def test_the_size_takes_the_first_written_though_the_clock_was_set_back(tmp_path):
    for hours in (5, 6, 7, 8, 9, 0, 1, 2, 3):
        start_at(tmp_path, TEN + hours * HOUR)
    limit = size_of(tmp_path) * 0.9
    names = start_at(tmp_path, TEN + 4 * HOUR, keep=Keep(size=limit)).names()
    assert {f"{hour}-00-00" for hour in (19, 10, 11, 12, 13, 14)} <= set(names)
    assert "15-00-00" not in names
    assert size_of(tmp_path) <= limit


def test_nothing_else_is_removed(tmp_path):
    for hours in range(4):
        run = start_at(tmp_path, TEN + hours * HOUR)
    yard, (noted, renamed, linked, plain) = tmp_path / "yard", [h.folder for h in run.hours()]
    (noted / "excerpts/notes.txt").write_text("the fox")
    renamed.rename(yard / "burglary")
    linked.rename(tmp_path / linked.name)
    linked.symlink_to(tmp_path / linked.name)
    shutil.copytree(plain, tmp_path / "other camera" / plain.name)
    write_results(yard / "2020-01-01_00-00-00", numbered_results(5), {"csv"})
    kept = [yard / "burglary", linked, tmp_path / "other camera", yard / "2020-01-01_00-00-00"]
    before = [*map(contents, kept)]
    start_at(tmp_path, TEN + 99 * HOUR, keep=Keep(seconds=60))
    assert [*map(contents, kept)] == before
    assert contents(noted) == {"excerpts/notes.txt": b"the fox"}
    assert not plain.exists()


def test_an_hour_that_outgrows_the_size_is_closed_early_so_the_newest_video_stays(
    tmp_path, monkeypatch
):
    def sweep():
        before = len(looks)
        wait_until(lambda: len(looks) > before + 1)

    def disk_usage(path, real=shutil.disk_usage):
        looks.append(path)
        return real(path)

    looks = []
    monkeypatch.setattr(shutil, "disk_usage", disk_usage)
    monkeypatch.setattr(watching, "_SWEEP_EVERY", 0.001)
    visits = [(quiet(t, t + 6), busy(t + 6, t + 10), sweep) for t in range(0, 400, 10)]
    run = Scripted(tmp_path).run(*(s for visit in visits for s in visit), keep=Keep(size=150_000))
    assert "10-00-00" not in run.names()
    assert size_of(tmp_path) <= 150_000
    assert all(len([*h.folder.glob("excerpts/*")]) == len(h.events) for h in run.hours())


def test_a_simulated_week_leaks_nothing_and_stays_within_the_size(tmp_path):
    report = simulate(tmp_path, days=7, visit_every=900)
    told, early, late = report.notices, report.samples[3:8], report.samples[-5:]
    assert told["event_start"] == told["event_end"] > 500
    assert told["lost"] == told["restored"] == 21
    assert KEEP.size / 2 < report.most_on_disk <= KEEP.size
    assert len(list(tmp_path.glob("yard/*/summary.json"))) < 100  # of some 150 that were written
    assert report.warnings == {"yard: connection lost"}
    # The least, since an hour may be in the middle of being closed.
    assert min(s.files for s in late) == min(s.files for s in early)
    assert min(s.threads for s in late) == min(s.threads for s in early)
    assert min(s.objects for s in late) < max(s.objects for s in early) + 100
