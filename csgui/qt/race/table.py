"""The sortable table of runs."""

import math
from collections.abc import Sequence
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, QSortFilterProxyModel, Qt
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from csgui.experiment import display
from csgui.experiment.signals import SignalProblem
from csgui.qt.race.model import Lane, Race
from csgui.qt.race.solver_panel import swatch
from csgui.qt.widgets import present, tip

Role = Qt.ItemDataRole
_ORDER, _BAR = Role.UserRole, Role.UserRole + 1
_HELP = {
    "psnr": "Peak signal-to-noise ratio in dB. More is better; 6 dB halves the error.",
    "ssim": "Structural similarity, up to 1 for identical pictures.",
    "relative_error": "The error's norm over the original's.",
    "residual": "How far the result is from the measurements: |Ax - b| / |b|.",
    "seconds": "The solver's own time, without drawing or metrics.",
    "products": "Uses of A or its adjoint: a cost that is the same on every machine.",
    "iterations": "Steps of the solver.",
    "stop": "Why the run ended.",
}


class _Rows(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.names: Sequence[str] = ()
        self.rows: list[dict[str, Any]] = []

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.names)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.names):
            return None
        name = self.names[section]
        if role == Role.TextAlignmentRole:
            side = Qt.AlignmentFlag.AlignLeft if name == "title" else Qt.AlignmentFlag.AlignRight
            return side | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ToolTipRole:
            return tip(_HELP.get(name, ""))
        return display.COLUMNS.get(name, "Run") if role == Role.DisplayRole else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        row, name = self.rows[index.row()], self.names[index.column()]
        value = row.get(name)
        if role == Role.DisplayRole:
            return value if name == "title" else display.cell(name, value)
        if role == _ORDER:
            known = isinstance(value, str) or (value is not None and not math.isnan(value))
            return (value if isinstance(value, str) else float(value or 0)) if known else math.inf
        if role == _BAR and value is not None:
            return value / (max(each.get(name, 0) for each in self.rows) or 1), row["colour"]
        if role == Role.TextAlignmentRole and name != "title":
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Role.ToolTipRole and name in ("title", "stop"):
            return tip(row["title"], row.get("message", ""))
        return swatch(row["colour"]) if role == Role.DecorationRole and name == "title" else None


class _Bars(QStyledItemDelegate):
    def paint(
        self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> None:
        if painter and (bar := index.data(_BAR)):
            box, colour = option.rect.adjusted(8, 2, 0, -2), QColor(bar[1])
            box.setWidth(max(1, round(box.width() * bar[0])))
            colour.setAlpha(120)
            painter.fillRect(box, colour)
        super().paint(painter, option, index)


class RunTable(QTableView):
    def __init__(self, race: Race) -> None:
        super().__init__()
        self._race, self._rows, self._bars = race, _Rows(self), _Bars(self)
        ordered = QSortFilterProxyModel(self)
        ordered.setSourceModel(self._rows)
        ordered.setSortRole(_ORDER)
        self.setModel(ordered)
        self.setAccessibleName("Results")
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        present(self.verticalHeader()).hide()
        header = present(self.horizontalHeader())
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        header.setHighlightSections(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.setSortingEnabled(True)

    def _numbers(self, lane: Lane) -> dict[str, Any]:
        row = {"title": lane.title, "colour": lane.colour, "stop": self._race.status_of(lane)}
        if lane.frame:
            return lane.frame.point._asdict() | row
        return row | (
            lane.result.numbers() | {"message": lane.result.message} if lane.result else {}
        )

    def refresh(self) -> None:
        subject, model = self._race.subject, self._rows
        names = model.names
        if subject:
            names = ["title", *display.columns(subject.original is not None)]
            if isinstance(subject, SignalProblem):
                names = [name for name in names if name not in ("psnr", "ssim")]
        rows = [self._numbers(lane) for lane in self._race.lanes]
        if (names, [row["title"] for row in rows]) != (
            model.names,
            [row["title"] for row in model.rows],
        ):
            model.beginResetModel()
            model.names, model.rows = names, rows
            model.endResetModel()
            self._fit()
        else:
            before, model.rows = model.rows, rows
            for number in (n for n, row in enumerate(rows) if row != before[n] and names):
                model.dataChanged.emit(model.index(number, 0), model.index(number, len(names) - 1))
            if not self._race.is_running:
                present(self.viewport()).update()  # the bars are relative to the longest

    def _fit(self) -> None:
        """Give each column the room of its widest usual text, and the time bars what is left."""
        metrics, names = self.fontMetrics(), self._rows.names
        present(self.verticalHeader()).setMinimumSectionSize(metrics.height())
        present(self.verticalHeader()).setDefaultSectionSize(metrics.height() + 5)
        longest = max(
            (row["title"][:24] for row in self._rows.rows),
            key=metrics.horizontalAdvance,
            default="",
        )
        widest = {
            "title": longest + "MM",
            "stop": "iteration limit",
            "seconds": "0000 ms",
            "psnr": "000.00",
            "ssim": "0.0000",
        }
        widths = {
            name: metrics.horizontalAdvance(widest.get(name) or display.COLUMNS[name]) + 13
            for name in names
        }
        spare = max(present(self.viewport()).width() - sum(widths.values()), 0)
        for number, name in enumerate(names):
            self.setColumnWidth(number, widths[name] + spare * (name == "seconds"))
            self.setItemDelegateForColumn(number, self._bars if name == "seconds" else None)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit()
