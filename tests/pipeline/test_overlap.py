import threading
from itertools import count, islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vision_app._pipeline.overlap import in_batches, on_thread

SIZES = {"ahead": st.integers(1, 10), "batch": st.integers(1, 8)}


class Numbers:
    def __init__(self, length=None, failure=None):
        self.length, self.failure = length, failure
        self.given, self.closed_on = 0, None

    def __call__(self):
        try:
            for number in islice(count(), self.length):
                self.given += 1
                yield number
        finally:
            self.closed_on = threading.current_thread()
            if self.failure:
                raise self.failure


@given(length=st.integers(0, 40), **SIZES)
def test_every_item_arrives_in_order(length, ahead, batch):
    assert list(on_thread(Numbers(length)(), ahead, batch)) == list(range(length))


@given(length=st.integers(0, 40), **SIZES)
def test_failure_comes_after_the_items_before_it(length, ahead, batch):
    items = on_thread(Numbers(length, OSError("unplugged"))(), ahead, batch)
    assert list(islice(items, length)) == list(range(length))
    with pytest.raises(OSError, match="unplugged"):
        next(items)


@given(
    length=st.none() | st.integers(20, 40), taken=st.integers(0, 20), fails=st.booleans(), **SIZES
)
def test_closing_ends_the_thread_which_never_ran_far_ahead(length, taken, fails, ahead, batch):
    numbers = Numbers(length, OSError("unplugged") if fails else None)
    items = on_thread(numbers(), ahead, batch)
    assert list(islice(items, taken)) == list(range(taken))
    items.close()
    assert not numbers.closed_on.is_alive()
    assert numbers.given <= taken + max(ahead, batch) + 2 * batch


def test_first_item_waits_for_its_batch():
    numbers = Numbers()
    items = on_thread(numbers(), ahead=1, batch=8)
    next(items)
    assert numbers.given >= 8
    items.close()


@given(length=st.integers(0, 40), batch=SIZES["batch"])
def test_batches_are_made_whole_and_only_when_needed(length, batch):
    numbers = Numbers(length)
    made = [(item, numbers.given) for item in in_batches(numbers(), batch)]
    assert made == [(item, min((item // batch + 1) * batch, length)) for item in range(length)]


@given(length=st.integers(0, 40), batch=SIZES["batch"])
def test_failure_in_a_batch_comes_after_the_items_before_it(length, batch):
    items = in_batches(Numbers(length, OSError("unplugged"))(), batch)
    assert list(islice(items, length)) == list(range(length))
    with pytest.raises(OSError, match="unplugged"):
        next(items)
