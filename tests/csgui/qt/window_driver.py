"""Works the window with real clicks and keys. Only the system's file dialogs are stood in for."""

import numpy as np
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QContextMenuEvent, QKeySequence, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QMenu

from csgui.qt.race.model import Race
from csgui.qt.threads import Background

PIXELS = np.random.default_rng(0).integers(0, 256, (20, 31, 3), np.uint8)
LEFT = Qt.MouseButton.LeftButton


class Driver:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self.monkeypatch = window, qtbot, monkeypatch
        self.page = window.workbench
        self.bench, self.compare_view, self.gallery = (
            self.page.bench,
            self.page.compare_view,
            self.page.compare_view.gallery,
        )
        self.viewer, self.summary = (
            self.page.reconstruct_view.viewer,
            self.page.reconstruct_view.summary,
        )
        self.viewport = self.bench.view_settings.viewport

    @property
    def race(self):
        return self.page.race

    @property
    def result(self):
        return self.bench.single.race.lanes[-1].result

    @property
    def places(self):
        return self.gallery.places[: len(self.race.lanes)]

    @property
    def mask_editor(self):
        return self.page.face.canvases.mask_editor

    def go_to(self, title):
        bar = self.window.tabs.bar
        index = [bar.tabText(n) for n in range(bar.count())].index(title)
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(index).center())
        self.settle()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def settle(self):
        def is_quiet():
            QApplication.processEvents()
            busy = any(each.is_busy for each in self.window.findChildren(Background))
            race = self.window.page.race
            return not busy and (not race or race.is_idle or race.is_paused)

        self.wait(is_quiet)
        self.qtbot.wait(1)

    @property
    def runs(self):
        return {lane.title: lane.result for lane in self.race.lanes}

    @property
    def notice(self):
        return self.window.notices.message.text() if self.window.notices.isVisible() else ""

    @property
    def front(self):
        return QApplication.activePopupWidget() or QApplication.activeModalWidget() or self.window

    def click(self, target):
        """A widget, or the text of a button in the dialog or window in front."""
        if isinstance(target, str):
            buttons = self.front.findChildren(QAbstractButton)
            named = {b: b.text().replace("&", "") for b in buttons if b.isVisible()}
            exact = [b for b, text in named.items() if text == target]
            (target,) = exact or [b for b, text in named.items() if text.startswith(target)]
        assert target.isVisible() and target.isEnabled()
        QTest.mouseClick(target, LEFT)

    def keys(self, sequence):
        QApplication.processEvents()
        if self.window.isVisible() and not QApplication.activeModalWidget():
            QApplication.setActiveWindow(self.window)  # offscreen, no window manager does it
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(sequence))

    def type(self, field, text):
        field = getattr(field, "number", field)
        assert field.isVisible() and field.isEnabled()
        field.selectAll()
        QTest.keyClicks(field, str(text))
        QTest.keyClick(field, Qt.Key.Key_Return)

    def choose(self, box, text):
        index = box.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert index >= 0 and box.isVisible() and box.isEnabled(), text
        box.showPopup()
        box.view().setCurrentIndex(box.model().index(index, 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)

    def menu(self, *path):
        menu = self.window.menuBar()
        for text in path:
            action = next(a for a in menu.actions() if a.text().replace("&", "").startswith(text))
            assert action.isEnabled(), text
            if action.menu():
                menu = action.menu()
                menu.popup(QPoint())
        for other in self.window.findChildren(QMenu):
            other.setVisible(other is menu)
        menu.setActiveAction(action)
        QTest.keyClick(menu, Qt.Key.Key_Return)

    def pick(self, text, button=None):
        """An item of the menu that a button opens, or that is open."""
        if button:
            self.click(button)
        menu = QApplication.activePopupWidget()
        action = next(a for a in menu.actions() if a.text().replace("&", "").startswith(text))
        assert action.isEnabled(), text
        QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())

    def add(self, title):
        self.click("+  Add a solver")
        self.click(title)

    def line(self, title):
        return next(line for line in self.page.runs.lines if line.title.text() == title)

    def right_click(self, widget, x=0.7):
        place = QPoint(round(x * widget.width()), widget.height() // 2)
        event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, place, widget.mapToGlobal(place))
        QApplication.sendEvent(widget, event)

    def answer_with(self, path):
        """What the next file dialogs return."""
        for name in ("getOpenFileName", "getSaveFileName"):
            self.monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        self.monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    def file(self, path, *menu):
        self.answer_with(path)
        self.menu("File", *menu)
        self.settle()

    def drag(self, widget, *places, release=True):
        """Places are shares of a tile's picture, or of any other widget."""
        box = getattr(widget, "shown", widget.rect())
        points = [
            QPoint(round(box.x() + x * box.width()), round(box.y() + y * box.height()))
            for x, y in places
        ]
        QTest.mousePress(widget, LEFT, pos=points[0])
        for point in points[1:]:
            QTest.mouseMove(widget, point)
        if release:
            QTest.mouseRelease(widget, LEFT, pos=points[-1])

    def wheel(self, widget, notches):
        place, none = (
            QPointF(widget.width() / 3, widget.height() / 3),
            Qt.KeyboardModifier.NoModifier,
        )
        event = QWheelEvent(
            place,
            place,
            QPoint(),
            QPoint(0, 120 * notches),
            Qt.MouseButton.NoButton,
            none,
            Qt.ScrollPhase.NoScrollPhase,
            False,
        )
        QApplication.sendEvent(widget, event)

    def slowly(self):
        self.monkeypatch.setattr(Race, "slow_motion", True)
