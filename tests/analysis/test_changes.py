import numpy as np
import pytest

from tests.analysis.stage import analysed, gathered, walk
from tests.made_up import BOX, SIZE, detection
from vision_app._analysis.analyser import Analyser
from vision_app._detection import Box, SceneChange
from vision_app._settings import Settings


@pytest.mark.parametrize("kind", ["light", "covered", "blurred", "cut"])
@pytest.mark.parametrize("size", [(320, 180), (60, 60)])
def test_change_is_dated_back_and_its_blobs_make_no_track_or_event(kind, size):
    flood = walk(2, 3, (0, 0), (0, 0), size)
    found = analysed(6, flood, changes={2.8: SceneChange(kind, 0.3, 0.8)})
    assert gathered(found, "changes") == [(2, kind, 0.3, None)]
    assert not gathered(found, "events") + gathered(found, "tracks")


def test_flood_is_not_even_announced_as_an_event_before_its_kind_is_known():
    found = analysed(
        4, walk(2, 3, (0, 0), (0, 0), (320, 180)), changes={3: SceneChange("cut", 1, 1)}
    )
    assert not any(each.current for each in found)


@pytest.mark.parametrize(("kind", "tracks"), [("light", 1), ("cut", 2)])
def test_walker_is_followed_through_a_change_unless_the_view_is_new(kind, tracks):
    walker = walk(0, 6, (10, 60), (280, 60), (20, 50))
    found = analysed(6, walker, changes={2: SceneChange(kind, 0.3, 0.2)})
    assert len(gathered(found, "tracks")) == tracks
    assert [(event.start, event.end) for event in gathered(found, "events")] == [(0, 5.96)]


@pytest.mark.parametrize("noticed", [False, True])
def test_outage_is_lost_once_and_restored_once(noticed):
    analyser = Analyser(Settings(), *SIZE)
    found = [analyser.add(i, i / 10, detection(BOX), after_gap=i == 0) for i in range(11)]
    if noticed:
        found += [analyser.lose(), analyser.lose()]
        assert [event.end for event in found[-2].events] == [1]
    found += [analyser.add(11, 50, detection(), after_gap=True), analyser.finish()]
    assert gathered(found, "changes") == [(1, "lost", 0, None), (50, "restored", 0, None)]


@pytest.mark.parametrize(("start", "events", "unsure"), [(0.5, 0, 1), (6, 1, 0)])
def test_pattern_that_was_always_going_is_unsure_and_a_later_one_stays_an_event(
    start, events, unsure
):
    def swaying(time):
        return [(100 + 8 * np.sin(3 * time), 60, 40, 40)] if start <= time < start + 8.5 else []

    told = {start + 8.5: SceneChange("pattern", 1.5, 0, Box(90, 55, 60, 50, 3000))}
    found = analysed(16, swaying, rate=10, changes=told)
    assert (len(gathered(found, "events")), len(gathered(found, "unsure"))) == (events, unsure)
