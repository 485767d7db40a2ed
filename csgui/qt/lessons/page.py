"""The Lessons tab."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QWidget

from csgui.errors import InputError
from csgui.files.lessons import Lesson, bundled_lessons, read_lesson
from csgui.qt.controls import Choice
from csgui.qt.dialogs import file_to_open
from csgui.qt.lessons.scenes import Scenes
from csgui.qt.page import Page
from csgui.qt.widgets import button, column, holder, label, present, row, scrolling, tip
from csgui.qt.writing import Writer
from csgui.style import BODY, GAP


def _flowing(text: str) -> str:
    """Line breaks in a lesson's file are only for its author; blank lines part paragraphs."""
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in text.split("\n\n"))


class LessonsPage(Page):
    hint = "Page Up and Page Down turn the steps. F11 presents."

    def __init__(self, writer: Writer, toggle_presentation: Callable[[], object]) -> None:
        super().__init__()
        self._notices = notices = writer.notices
        self.lessons: list[Lesson] = [read_lesson(path) for path in bundled_lessons()]
        self.position = 0, 0  # lesson and step
        self.scenes, self.chooser = Scenes(notices), Choice()
        self.chooser.setToolTip(tip("Choose a lesson. Open loads one of your own."))
        self.text, self.change, self.counter = (
            label(wraps=True),
            label(style="heading", wraps=True),
            label(style="muted"),
        )
        self.back = button("‹ Back", "The step before (Page Up).", lambda: self.turn(-1))
        self.next = button("Next ›", "The next step (Page Down).", lambda: self.turn(1))
        self.next.setObjectName("primary")
        self.present = button(
            "Present",
            "Full screen and large type. The arrow keys turn the steps, and Esc leaves (F11).",
            toggle_presentation,
        )
        for panel in self.scenes.panels.values():
            panel.heading.hide()
        reading = column(self.text, self.change, *dict.fromkeys(self.scenes.panels.values()), None)
        reading.setSpacing(12)
        reading.setContentsMargins(0, 4, 4, 0)
        footer = row(self.back, self.next, self.counter, None, self.present)
        self._pane = holder(
            column(self.chooser, scrolling(holder(reading)), footer, margin=12), "card"
        )
        layout = row(self._pane, self.scenes)
        layout.setContentsMargins(GAP, 0, GAP, 0)
        self.setLayout(layout)
        self._arrows = [self._key(Qt.Key.Key_Left, -1), self._key(Qt.Key.Key_Right, 1)]
        self._key(Qt.Key.Key_PageUp, -1)
        self._key(Qt.Key.Key_PageDown, 1)
        self.chooser.chosen.connect(lambda lesson: self.go(lesson, 0))
        self.scenes.changed.connect(self._follow)
        self.set_presenting(False)
        self.go(0, 0)

    def _key(self, key: Qt.Key, steps: int) -> QShortcut:
        shortcut = QShortcut(QKeySequence(key), self)
        shortcut.activated.connect(lambda: self.turn(steps))
        return shortcut

    def _follow(self) -> None:
        self.race = self.scenes.race
        self.state_changed.emit()

    def set_presenting(self, presenting: bool) -> None:
        height = present(self.screen()).size().height()
        growth = min(max(height / 620, 1.2), 2.2) if presenting else 1.0
        scenes = self.scenes
        factors: dict[QWidget, float] = dict.fromkeys(
            (self.text, self.change, self.chooser), 1.15 * growth
        )
        factors |= dict.fromkeys((scenes.pictures.gallery, scenes.largest), growth**0.7)
        for widget, factor in (*factors.items(), (scenes.balls, 1.3 * growth)):
            widget.setStyleSheet(f"font-size: {BODY * factor:.0f}px")
        self._pane.setFixedWidth(round(21 * self.fontMetrics().height() * growth**0.7))
        self.present.setText("Leave" if presenting else "Present")
        for shortcut in self._arrows:
            shortcut.setEnabled(presenting)

    def turn(self, steps: int) -> None:
        """Through all the lessons as one sequence."""
        places = [
            (n, step) for n, lesson in enumerate(self.lessons) for step in range(len(lesson.steps))
        ]
        if 0 <= (index := places.index(self.position) + steps) < len(places):
            self.go(*places[index])

    def go(self, number: int, index: int) -> None:
        self.position, lesson = (number, index), self.lessons[number]
        step = lesson.steps[index]
        self.chooser.offer({n: f"{n + 1}  {each.title}" for n, each in enumerate(self.lessons)})
        self.chooser.display(number)
        self.text.setText(_flowing(step.text))
        self.change.setText(f"Try it: {_flowing(step.change)}" if step.change else "")
        self.counter.setText(f"{index + 1} of {len(lesson.steps)}")
        self.back.setEnabled(self.position != (0, 0))
        self.next.setEnabled(self.position != (len(self.lessons) - 1, len(lesson.steps) - 1))
        for panel in self.scenes.panels.values():
            panel.setVisible(panel is self.scenes.panels.get((step.scene, step.controls)))
        self._notices.hide()
        self.scenes.stage(step)

    def choose_file(self) -> None:
        if path := file_to_open(self, "Open a lesson", "Lessons (*.toml)"):
            try:
                lesson = read_lesson(path)
            except InputError as error:
                self._notices.report(error)
                return
            # Its author opens it again after each edit, so a lesson replaces one of the same title.
            self.lessons = [*(each for each in self.lessons if each.title != lesson.title), lesson]
            self.go(len(self.lessons) - 1, 0)

    def shut_down(self) -> None:
        self.scenes.halt()
