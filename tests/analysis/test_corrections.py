from hypothesis import given
from hypothesis import strategies as st

from vision_app import Line, Settings
from vision_app._analysis.corrections import Correction, correct, uncorrected, with_verdict
from vision_app._analysis.records import Crossing, Event, Findings, TrackSummary, Unsure, Visit
from vision_app._sources import SourceInfo

INFO = SourceInfo("yard", "yard", 160, 120, 25.0)
SETTINGS = Settings(line=[Line(name="Gate", points=((0.5, 0), (0.5, 1)))])


def event(number, start, end):
    return Event(number, start, end, 0.1, start, "", round(25 * start), round(25 * end), 1)


def track(id, start, end):
    return TrackSummary(id, start, end, 100.0, 50.0, 400.0)


MAYBE = Unsure(40.0, 41.0, 9, 0.3)
IF_ACCEPTED = {
    MAYBE: Findings(tracks=(track(9, 40, 41),), crossings=(Crossing(40.5, "Gate", 9, "left"),))
}
FOUND = Findings(
    events=tuple(event(n, 10 * n, 10 * n + 2) for n in (1, 2, 3)),
    tracks=tuple(track(n, 10 * n, 10 * n + 2) for n in (1, 2, 3)),
    crossings=tuple(Crossing(10 * n + 1, "Gate", n, "right") for n in (1, 2, 3)),
    visits=tuple(Visit("Yard", n, 10 * n, 10 * n + 2) for n in (1, 2, 3)),
    unsure=(MAYBE,),
)


def corrected(corrections, found=FOUND):
    return correct(found, tuple(corrections), SETTINGS, INFO, IF_ACCEPTED)


def ids(records):
    return [each.id for each in records]


def test_rejected_object_stays_out_when_tuning_merges_its_event_with_others():
    merged = FOUND._replace(events=(event(1, 10, 32),))
    counted = corrected([Correction(20.1, 22.1, "reject")], merged).counted
    assert len(counted.events) == 1
    assert ids(counted.tracks) == ids(counted.crossings) == ids(counted.visits) == [1, 3]


def test_animal_that_is_also_in_other_events_outlasts_a_rejected_one():
    found = FOUND._replace(tracks=(track(1, 10, 32),))
    assert ids(corrected([Correction(20, 22, "reject")], found).counted.tracks) == [1]


def test_what_is_unsure_counts_in_full_once_accepted_and_not_at_all_once_dismissed():
    accepted, dismissed = (
        corrected(with_verdict((), [MAYBE], verdict, corrected(()))).counted
        for verdict in ("keep", "reject")
    )
    assert (accepted.events[-1][:3], accepted.unsure) == ((4, 40, 41), ())
    assert ids(accepted.tracks) == ids(accepted.crossings) == [1, 2, 3, 9]
    assert dismissed == FOUND._replace(unsure=())


RECORDS = [*FOUND.events, *FOUND.crossings, MAYBE]


@given(st.lists(st.tuples(st.sampled_from(RECORDS), st.sampled_from(["keep", "reject", None]))))
def test_verdicts_can_all_be_taken_back_and_applying_them_to_their_export_changes_nothing(steps):
    corrections = ()
    for record, verdict in steps:
        corrections = with_verdict(corrections, [record], verdict, corrected(corrections))
    exported = corrected(corrections).counted
    assert corrected(corrections, uncorrected(exported, corrections, INFO)).counted == exported
    assert with_verdict(corrections, RECORDS, None, corrected(corrections)) == ()
