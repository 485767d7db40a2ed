"""The column that is read: a step's headline, its text, and its question."""

from collections.abc import Mapping
from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from csgui.lessons.figure import colours_by_name
from csgui.lessons.prose import plain
from csgui.qt.lessons.player import Player
from csgui.qt.lessons.prose_view import ProseView
from csgui.qt.widgets import Button, button, column, holder, label, literal, restyle, row, wide
from csgui.style import PAD

_HEADLINE = 22


class TextColumn(QWidget):
    pointed = pyqtSignal(str)

    def __init__(self, player: Player) -> None:
        super().__init__()
        self._player = player
        self.headline = ProseView(_HEADLINE, bold=True, leading=1.2)
        self.text, self.question, self.explanation = ProseView(), ProseView(bold=True), ProseView()
        self.answers: list[Button] = []
        self._choices, self.verdict = column(), label(style="gain", wraps=True)
        self.skip = button("Just show me", "Reveal the answer (Space).", player.reveal, "link")
        self._asking = holder(column(self._choices, row(self.skip, None)))
        self.body = column(
            self.headline, self.text, self.question, self._asking, self.verdict, self.explanation
        )
        self.body.setSpacing(PAD)
        self.setLayout(column(self.body, None))
        for view in (self.text, self.question, self.explanation):
            view.pointed.connect(self.pointed)

    def begin(self, terms: Mapping[str, str]) -> None:
        """Make ready for the step that the player has just opened."""
        step = self._player.step_state.step
        for old in self.answers:
            old.hide()
            old.deleteLater()
        self.answers = [
            wide(button(literal(answer), "", partial(self._player.reveal, answer)))
            for answer in (step.prediction.answers if step.prediction else ())
        ]
        for each in self.answers:
            self._choices.addWidget(each)
        for view in (self.text, self.question, self.explanation):
            view.terms = terms

    def refresh(self) -> None:
        player = self._player
        step_state, shown = player.seen, player.shown
        asked, colours = step_state.step.prediction, colours_by_name(shown.figure) if shown else {}
        prose, is_ready = step_state.prose(shown and shown.facts), player.is_typeset
        is_revealed = is_ready and asked is not None and not step_state.is_asking
        self.headline.display(plain(step_state.step.headline))
        self.text.display(prose.text * is_ready, colours)
        self.question.display(prose.question * is_ready, colours)
        self.explanation.display(prose.explanation * is_revealed, colours)
        self._asking.setVisible(is_ready and step_state.is_asking)
        self.verdict.setVisible(is_revealed)
        if asked and is_revealed:
            is_wrong = step_state.guess not in ("", asked.right)
            opening = (
                "No. The answer" if is_wrong else "Right" if step_state.guess else "The answer"
            )
            self.verdict.setText(f"{opening}: {asked.right}.")
            restyle(self.verdict, "loss" if is_wrong else "gain")
