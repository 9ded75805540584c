from vision_app._backoff import Backoff


def test_the_wait_doubles_up_to_a_limit_and_starts_small_after_a_success():
    backoff = Backoff()
    assert [backoff.next_delay() for _ in range(7)] == [0.5, 1, 2, 4, 8, 10, 10]
    backoff.reset()
    assert backoff.next_delay() == 0.5
