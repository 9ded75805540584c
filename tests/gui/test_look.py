import os
import subprocess
import sys
from collections import Counter

import pytest
from PyQt6.QtGui import QAction, QColor
from PyQt6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLineEdit,
    QMenu,
    QScrollArea,
    QSlider,
)

from vision_app._gui.look.theme import DARK, LIGHT
from vision_app._gui.shell.help import HelpPage


def contrast(one, two):
    """The ratio that the Web Content Accessibility Guidelines define."""

    def luminance(colour):
        channels = QColor(colour).getRgbF()[:3]
        r, g, b = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels)
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05

    darker, lighter = sorted(map(luminance, (one, two)))
    return lighter / darker


@pytest.mark.parametrize("colours", [LIGHT, DARK], ids=["light", "dark"])
def test_text_has_enough_contrast(colours):
    pairs = [(ink, ground) for ink in ("text", "muted") for ground in ("window", "surface", "well")]
    pairs += [(ink, f"{ink}_wash") for ink in ("accent", "good", "warning", "danger")]
    for ink, ground in [*pairs, ("on_accent", "accent")]:
        assert contrast(getattr(colours, ink), getattr(colours, ground)) >= 4.5, (ink, ground)


def test_change_of_theme_reaches_every_part(app, clip):
    app.open(clip, paused=True)
    parts = app.timeline, app.workspace.sidebar, app.window.status
    for scheme, least, most in (("dark", 0, 60), ("light", 200, 255)):
        app.commands.schemes[scheme].trigger()
        for part in parts:
            assert least < app.on_screen(part).mean() <= most


def test_all_fits_on_a_small_screen_even_with_a_long_name(app, clip, tmp_path):
    long_name = tmp_path / f"{'a long name ' * 18}.mp4"
    long_name.write_bytes(clip.read_bytes())
    app.open(long_name, paused=True)
    app.workspace.tabs.setCurrentWidget(app.workspace.settings)
    for fold in app.workspace.settings.folds.values():
        fold.set_opened(True)
    app.pick_file(app.commands.load_settings, long_name)
    app.message("a long name")
    banner, grid = app.window.banner, app.workspace.grid
    assert app.window.childAt(banner.geometry().center()).parent() is banner
    assert banner.geometry().bottom() < grid.mapTo(app.window, grid.rect().topLeft()).y()
    least = app.window.minimumSizeHint()
    assert least.width() <= 1000
    assert least.height() <= 600
    scroller = app.workspace.settings.findChild(QScrollArea)
    assert scroller.widget().width() <= scroller.viewport().width()


@pytest.mark.parametrize("tab", ["events", "counts", "settings", "regions"])
def test_tab_reaches_every_control_and_each_has_a_name(paused, tab):
    app = paused
    app.workspace.tabs.setCurrentWidget(getattr(app.workspace, tab))
    reached = set()
    for _ in range(80):
        app.press("Tab")
        reached.add(QApplication.focusWidget())
    for control in app.window.findChildren((QAbstractButton, QSlider, QComboBox, QLineEdit)):
        if control.isVisible() and control.isEnabled():
            control = control.focusProxy() or control
            name = control.accessibleName() or control.text()
            assert name
            assert control in reached, name


def test_enter_opens_the_focused_tile(app):
    app.window.welcome.tiles[-1].setFocus()
    app.press("Return")
    app.until(lambda: app.session.name == "demo.mp4")


def test_every_command_is_in_a_menu_and_no_keys_clash(app):
    commands = {each for each in app.window.actions() if isinstance(each, QAction)}
    menus = app.window.findChildren(QMenu)
    assert commands <= {action for menu in menus for action in menu.actions()}
    keys = Counter(key.toString() for action in commands for key in action.shortcuts())
    assert max(keys.values()) == 1
    for menu in menus:
        letters = [
            a.text().partition("&")[2][:1].lower() for a in menu.actions() if "&" in a.text()
        ]
        assert len(set(letters)) == len(letters), menu.title()


def test_typing_in_a_box_sets_off_no_command(app, clip):
    app.open(clip, paused=True)
    app.type_into(app.fields["step"].box, "0.123")
    app.type_into(app.fields["detail"].box, "full")
    assert app.session.settings.step == 0.123
    assert [action.isChecked() for action in app.commands.layers.values()][:3] == [
        True,
        True,
        False,
    ]
    assert not app.commands.freeze.isChecked()


def test_help_lists_every_key_and_explains_each_lane(app):
    app.press("F1")
    app.commands.about_plots.trigger()
    keys, plots = (page.text.toPlainText() for page in app.window.findChildren(HelpPage))
    for action in app.window.actions():
        if not action.shortcut().isEmpty():
            assert action.text().replace("&", "").rstrip("…") in keys
    assert all(word in plots for word in ("Distance", "Drift", "Activity", "Events", "light"))


HIDPI = """
from PyQt6.QtTest import QTest
from vision_app._gui.application import MainWindow, prepare
application = prepare()
window = MainWindow()
window.show()
window.commands.open_demo.trigger()
pane = window.workspace.grid.panes["mask"]
while window.session.status.index is None or not pane.pictures:
    QTest.qWait(20)
print(pane.pictures[0].shape[1] / pane.projection().window.width())
window.close()
"""


def test_pictures_have_a_pixel_for_each_of_a_hidpi_screens(application):
    environment = {**os.environ, "QT_SCALE_FACTOR": "2"}
    output = subprocess.check_output([sys.executable, "-c", HIDPI], env=environment, timeout=300)
    assert float(output) == pytest.approx(2, abs=0.02)
