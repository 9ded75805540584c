from tests.system import qt_fault, require


def test_qt_starts_so_that_the_window_is_tested(request):
    require(not qt_fault(), f"tests/gui was left out, because Qt cannot start: {qt_fault()}")
    assert request.getfixturevalue("qapp").platformName() == "offscreen"
