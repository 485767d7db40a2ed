"""The Lessons tab."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QKeyEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QStackedWidget

from csgui.errors import InputError, describe
from csgui.lessons.course import needs_workbench, open_lesson
from csgui.lessons.figure import Drag, colours_by_name
from csgui.lessons.handout import write_handout
from csgui.lessons.lesson_file import Lesson, LessonStep, bundled_lessons
from csgui.lessons.prose import Span
from csgui.lessons.scenes import SCENES
from csgui.lessons.scenes.material import forget
from csgui.qt import theme
from csgui.qt.controls import Choice
from csgui.qt.dialogs import file_to_open
from csgui.qt.lessons.column import TextColumn
from csgui.qt.lessons.figure_view import FigureView
from csgui.qt.lessons.knobs import Knob
from csgui.qt.lessons.player import Player
from csgui.qt.lessons.prose_view import ProseView
from csgui.qt.page import Exports, Page
from csgui.qt.widgets import button, column, holder, label, present, row, scrolling, tip
from csgui.qt.workbench.presets import Preset
from csgui.qt.writing import Writer
from csgui.settings.recipe import Recipe
from csgui.style import BODY, GAP, PAD

if TYPE_CHECKING:
    from csgui.qt.lessons.workbench import LessonBench

_PANE, _PANE_SHARE = 420, 0.38  # its width in pixels, and the most of the window that it takes
_HANDOUT = "&Handout…"
Key = Qt.Key


class LessonsPage(Page):
    opens_in_compare = pyqtSignal(object)  # a Preset
    opens_in_lab = pyqtSignal(object, object)  # SignalSettings, and a list of recipes
    hint = (
        "← and → turn the steps. Point at a dotted word for its meaning, and at a shaded one to "
        "find it in the figure. F11 presents."
    )

    def __init__(self, writer: Writer, toggle_presentation: Callable[[], object]) -> None:
        super().__init__()
        self._writer = writer
        self.lessons: list[Lesson] = [open_lesson(path) for path in bundled_lessons()]
        self.position = 0, 0  # lesson and step
        self.player = Player(self, self.step)
        self.bench: LessonBench | None = None  # built when a step of version 1 needs it
        self.knobs: list[Knob] = []
        self._staged: LessonStep | None = None  # the step that the widgets are made for
        self.handout = button("Handout", "Save this lesson as a web page.", self._export, "link")
        self.present = button(
            "Present", "Full screen, with everything larger. Esc leaves (F11).", toggle_presentation
        )
        self.header = holder(header := row(self.handout, self.present))
        header.setSpacing(PAD)
        self._lay_out_pane()
        self._lay_out_stage()
        self.setLayout(layout := row(self._pane, self._stages))
        layout.setContentsMargins(GAP, 0, GAP, 0)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        turns = {Key.Key_Left: -1, Key.Key_PageUp: -1, Key.Key_Right: 1}
        for key, by in turns.items():
            QShortcut(QKeySequence(key), self).activated.connect(partial(self.turn, by))
        QShortcut(QKeySequence(Key.Key_PageDown), self).activated.connect(self._go_on)
        self.player.changed.connect(self._refresh)
        theme.state.changed.connect(self._fit)
        self.go(0, 0)

    def _lay_out_pane(self) -> None:
        self.chooser, self.counter = Choice(), label("", "muted")
        self.reading = TextColumn(self.player)
        self.chooser.setToolTip(tip("Choose a lesson. Open loads one of your own."))
        self.chooser.chosen.connect(lambda lesson: self.go(lesson, 0))
        self.back = button("‹ Back", "The step before (←).", partial(self.turn, -1))
        self.next = button("Next ›", "The next step (→).", partial(self.turn, 1), "primary")
        self.explore = button("", "Go on with this experiment there.", self._explore, "link")
        self.scroller = scrolling(self.reading)
        footer = row(self.back, self.next, self.counter, None, self.explore)
        self._pane = holder(pane := column(self.chooser, self.scroller, footer), "card")
        pane.setContentsMargins(PAD + GAP, PAD, PAD + GAP, PAD)

    def _lay_out_stage(self) -> None:
        self.figure, self.change = FigureView(), ProseView(BODY + 1)
        self.figure.dragged.connect(self._drag)
        for source in (self.reading, self.change):
            source.pointed.connect(self.figure.emphasise)
        self._knob_row = row()
        self._knob_row.setSpacing(2 * PAD)
        self._desk = holder(desk := column(self._knob_row, self.change), "card")
        desk.setContentsMargins(PAD + GAP, PAD, PAD + GAP, PAD)
        self._stages = QStackedWidget()
        self._stages.addWidget(holder(compare_view := column(self.figure, self._desk)))
        compare_view.setStretch(0, 1)

    @property
    def lesson(self) -> Lesson:
        return self.lessons[self.position[0]]

    @property
    def step(self) -> LessonStep:
        return self.lesson.steps[self.position[1]]

    def turn(self, steps: int) -> None:
        """Through all the lessons as one sequence."""
        places = [
            (n, step) for n, lesson in enumerate(self.lessons) for step in range(len(lesson.steps))
        ]
        if 0 <= (index := places.index(self.position) + steps) < len(places):
            self.go(*places[index])

    def _go_on(self) -> None:
        """A lecturer's remote has only Page Down, so that reveals before it turns."""
        if self.player.step_state.is_asking:
            self.player.reveal()
        else:
            self.turn(1)

    def go(self, number: int, index: int) -> None:
        self.position, self._staged = (number, index), None
        self.chooser.offer({n: f"{n + 1}  {each.title}" for n, each in enumerate(self.lessons)})
        self.chooser.display(number)
        self.counter.setText(f" {index + 1} of {len(self.lesson.steps)}")
        is_last = self.position == (len(self.lessons) - 1, len(self.lesson.steps) - 1)
        self.back.setEnabled(self.position != (0, 0))
        self.next.setEnabled(not is_last)
        self.explore.setText("Open in the lab" if self._is_of_signals else "Open in Compare")
        self._writer.notices.hide()
        # The old step stays on the screen for a moment, but must not steer the new one.
        self.figure.let_go()
        if not (self.back.hasFocus() or self.next.hasFocus()):
            self.setFocus()  # or a control that goes would hand the keys to the list of lessons
        for knob in self.knobs:
            knob.stop()
        self.player.open(self.step)

    def _set_stage(self) -> None:
        """Done when there is something to show, so that a turn does not flicker."""
        self._staged, is_classic = self.step, needs_workbench(self.step)
        for knob in self.knobs:
            knob.hide()
            knob.deleteLater()
        self.knobs = [Knob(control, self.player) for control in self.step.control]
        for knob in self.knobs:
            self._knob_row.addWidget(knob, 0 if knob.control.choices else 1)
        self.reading.begin(self.lesson.terms)
        self.change.terms = self.lesson.terms
        self.figure.emphasise("")
        present(self.scroller.verticalScrollBar()).setValue(0)
        if is_classic:
            self._workbench().compare_view(self.step)
        elif self.bench:
            self.bench.halt()
        if self.bench:
            self.bench.panel.setVisible(is_classic)
        self._stages.setCurrentIndex(int(is_classic))
        self._follow_race()

    def _workbench(self) -> "LessonBench":
        from csgui.qt.lessons.workbench import LessonBench

        if not self.bench:
            self.bench = LessonBench(self._writer.notices)
            self.bench.changed.connect(self._follow_race)
            self._stages.addWidget(self.bench)
            self.reading.body.addWidget(self.bench.panel)
        return self.bench

    def _follow_race(self) -> None:
        self.has_transport = needs_workbench(self.step)
        self.race = self.bench.race if self.bench and self.has_transport else None
        self.state_changed.emit()

    def _refresh(self) -> None:
        if self._staged is None:
            self._set_stage()
        player, shown = self.player, self.player.shown
        failure = describe(player.failure) if player.failure else ""
        self.figure.display(shown and shown.figure, failure or "Computing…" * player.is_slow)
        self.figure.setAccessibleName(f"Figure: {self.step.headline}")
        self.reading.refresh()
        for knob in self.knobs:
            knob.refresh()
        change = player.seen.prose(shown and shown.facts).change * player.is_typeset
        if player.seen.is_asking:
            change = [(Span("plain", "Make your prediction first."),)]
        elif change:
            change[0] = (Span("strong", "Try it: "), *change[0])
        if needs_workbench(self.step):
            self.reading.explanation.display(change)
        self.change.display(change, colours_by_name(shown.figure) if shown else {})
        self._desk.setVisible(bool(change or self.knobs))
        self.explore.setEnabled(bool(shown) or needs_workbench(self.step))

    def _drag(self, drag: Drag, last: complex, now: complex) -> None:
        if self._staged and not self.player.step_state.is_asking:
            self.player.change(drag(self.player.step_state.values, last, now))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        key, step_state = present(event).key(), self.player.step_state
        answers = step_state.step.prediction.answers if step_state.step.prediction else ()
        if step_state.is_asking and 0 <= key - Key.Key_1 < len(answers):
            self.player.reveal(answers[key - Key.Key_1])
        elif key == Key.Key_Space and step_state.is_asking:
            self.player.reveal()
        elif key == Key.Key_Space and (playing := [k for k in self.knobs if k.control.plays]):
            playing[0].toggle()
        elif key in (Key.Key_Up, Key.Key_Down) and self.knobs and not step_state.is_asking:
            self.knobs[0].nudge(1 if key == Key.Key_Up else -1)
        else:
            super().keyPressEvent(event)

    @property
    def _is_of_signals(self) -> bool:
        return SCENES[self.step.scene].is_of_signals

    def _explore(self) -> None:
        step = self.player.shown.experiment if self.player.shown else self.step
        recipes = step.recipes or (Recipe("rone-l1"),)
        if self._is_of_signals:
            self.opens_in_lab.emit(step.signal, list(recipes))
        else:
            preset = Preset(step.headline, recipes, step.picture, step.sampling, step.size)
            self.opens_in_compare.emit(preset)

    def set_presenting(self, presenting: bool) -> None:
        self.present.setText("Leave" if presenting else "Present")
        self.handout.setVisible(not presenting)
        present(self.layout()).setContentsMargins(GAP, 0, GAP, GAP * presenting)
        self.setFocus()

    def _fit(self) -> None:
        self._pane.setFixedWidth(
            max(min(theme.scaled(_PANE), int(_PANE_SHARE * self.width())), 300)
        )

    def resizeEvent(self, event: Any) -> None:
        self._fit()

    def show_as(self, title: str | None) -> None:
        super().show_as(title)
        if title:
            self.setFocus()

    def choose_file(self) -> None:
        if path := file_to_open(self, "Open a lesson", "Lessons (*.toml)"):
            try:
                lesson = open_lesson(path)
            except InputError as error:
                self._writer.notices.report(error)
                return
            # Its author opens it again after each edit, so a lesson replaces one of the same title.
            forget()
            self.lessons = [*(each for each in self.lessons if each.title != lesson.title), lesson]
            self.go(len(self.lessons) - 1, 0)

    def _export(self) -> None:
        write = partial(write_handout, lesson=self.lesson)
        self._writer.export("Export the handout", "handout", {".html": "Web page"}, write)

    def exports(self) -> Exports:
        return {_HANDOUT: self._export}

    def shut_down(self) -> None:
        self.player.halt()
        if self.bench:
            self.bench.halt()
