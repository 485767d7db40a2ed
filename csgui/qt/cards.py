"""The cards that hold controls, their folds, and the rail that holds the cards."""

from PyQt6.QtCore import QObject, Qt
from PyQt6.QtWidgets import QFormLayout, QFrame, QLayout, QScrollArea, QSizePolicy, QWidget

from csgui.qt import theme
from csgui.qt.widgets import button, column, holder, label, row, scrolling, tip
from csgui.style import GAP, PAD, RAIL_WIDTH, TIGHT


class Form(QFormLayout):
    """Labelled controls."""

    def __init__(self) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setVerticalSpacing(2)
        self.setHorizontalSpacing(GAP)
        self.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def add(self, name: str, control: QWidget, help: str, place: int = -1) -> None:
        caption = label(name, "muted")
        caption.setMinimumWidth(caption.fontMetrics().horizontalAdvance("Strength") + 2)
        for widget in (caption, control):
            widget.setToolTip(tip(help))
        control.setAccessibleName(name)
        self.insertRow(place, caption, control)


class Fold(QWidget):
    """A form that is rarely needed, behind its title. Or a `text`, which a form would cut short."""

    def __init__(self, title: str, form: Form | None = None, text: QWidget | None = None) -> None:
        super().__init__()
        self.form = form or Form()
        self._content = text or holder(self.form)
        self.toggle = button(title, "", lambda: self.open(not self.is_open), "quiet", "right")
        self.setLayout(layout := column(row(self.toggle, None), self._content))
        layout.setSpacing(2)
        self._content.hide()

    @property
    def is_open(self) -> bool:
        return not self._content.isHidden()

    def open(self, opened: bool = True) -> None:
        self._content.setVisible(opened)
        self.toggle.set_symbol("down" if opened else "right")


class Card(QFrame):
    """A heading, with room for a link beside it, over a `body`."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setObjectName("card")
        self.heading = label(title, "heading")
        self.top = row(self.heading, None)
        self.body = column(self.top)
        self.body.setContentsMargins(PAD, PAD - 2, PAD, PAD - 2)
        self.body.setSpacing(TIGHT)
        self.setLayout(self.body)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def add(self, *items: QWidget | QLayout) -> None:
        for item in items:
            if isinstance(item, QLayout):
                self.body.addLayout(item)
            else:
                self.body.addWidget(item)


class _Widener(QObject):
    """Keeps its parent as wide as a rail, also in a presentation."""

    def __init__(self, area: QWidget) -> None:
        super().__init__(area)
        self._area = area
        self._fit()
        theme.state.changed.connect(self._fit)

    def _fit(self) -> None:
        self._area.setFixedWidth(theme.scaled(RAIL_WIDTH))


def rail(*cards: QWidget) -> QScrollArea:
    (layout := column(*cards)).addStretch(1)
    _Widener(area := scrolling(holder(layout)))
    return area
