"""Works the window with real clicks and keys. Only the system's file dialogs are stood in for."""

from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QKeySequence, QWheelEvent
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QMenu

from csgui.qt.race.model import Race
from csgui.qt.threads import Background

LEFT = Qt.MouseButton.LeftButton


class Driver:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self.monkeypatch = window, qtbot, monkeypatch
        self.page = window.workbench
        self.bench, self.race, self.stage = self.page.bench, self.page.race, self.page.stage
        self.gallery, self.wall = self.stage.gallery, self.stage.gallery.wall

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)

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

    def click(self, target):
        """A widget, or the text of a button in the dialog or window in front."""
        if isinstance(target, str):
            buttons = (QApplication.activeModalWidget() or self.window).findChildren(
                QAbstractButton
            )
            (target,) = (
                b for b in buttons if b.isVisible() and b.text().replace("&", "").startswith(target)
            )
        assert target.isVisible() and target.isEnabled()
        QTest.mouseClick(target, LEFT)

    def keys(self, sequence):
        QApplication.processEvents()
        if self.window.isVisible() and not QApplication.activeModalWidget():
            QApplication.setActiveWindow(self.window)  # offscreen, no window manager does it
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(sequence))

    def type(self, field, text):
        field = getattr(field, "number", field)
        field.selectAll()
        QTest.keyClicks(field, str(text))
        QTest.keyClick(field, Qt.Key.Key_Return)

    def choose(self, box, text):
        index = box.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert index >= 0 and box.isEnabled(), text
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

    def item(self, text, panel=None):
        return (panel or self.stage.solvers).list.findItems(text, Qt.MatchFlag.MatchFixedString)[0]

    def tick(self, text, panel=None):
        view, item = (panel or self.stage.solvers).list, self.item(text, panel)
        view.scrollToItem(item)
        box = view.visualItemRect(item)
        QTest.mouseClick(view.viewport(), LEFT, pos=QPoint(box.left() + 10, box.center().y()))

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
        points = [QPoint(round(x * widget.width()), round(y * widget.height())) for x, y in places]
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
