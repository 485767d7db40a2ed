"""The sortable table of runs."""

import math
from collections.abc import Sequence
from typing import Any

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, QPointF, QSortFilterProxyModel, Qt
from PyQt6.QtGui import QColor, QPainter
from PyQt6.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from csgui.data.acquisition import Acquisition
from csgui.qt import theme
from csgui.qt.icons import draw_swatch
from csgui.qt.race.model import IMPORTED, RUNNING, Lane, Race
from csgui.qt.widgets import present, tip
from csgui.recon.constraints import constraints_for
from csgui.report import display
from csgui.report.ticks import round_up
from csgui.style import GAP, TIGHT

Role, Align = Qt.ItemDataRole, Qt.AlignmentFlag
_ORDER, _ROW = Role.UserRole, Role.UserRole + 1
_LEFT, _RIGHT = Align.AlignLeft | Align.AlignVCenter, Align.AlignRight | Align.AlignVCenter
_HELP = {
    "psnr": "Peak signal-to-noise ratio in dB. More is better; 6 dB halves the error.",
    "ssim": "Structural similarity, up to 1 for identical pictures.",
    "relative_error": "The error's norm over the original's.",
    "residual": "How far the result is from the measurements: |Ax - b| / |b|.",
    "seconds": "The solver's own time, without drawing or metrics.",
    "products": "Uses of A or its adjoint: a cost that is the same on every machine.",
    "iterations": "Steps of the solver.",
    "gap": "A proven bound on how far the objective is above the optimum, as a share of it.",
    "unused_constraints": "What is known about the picture, and this method cannot use.",
    "stop": "Why the run ended.",
}
# Columns are as wide as these from the start, so that they hold still during a race.
_USUAL = {"seconds": "000 ms", "psnr": "00.00", "ssim": "0.0000", "stop": "converged"}
_USUAL |= {"gap": "0.0e-00", "relative_error": "0.0e-00", "residual": "0.0e-00"}
_FIRST_TO_GO = ("iterations", "relative_error", "ssim", "products", "gap")
_SWATCH_ROOM, _LEAST_BAR, _WIDEST_TITLE, _LEAST_TITLE = 18, 44, 240, 130


def _text(row: dict[str, Any], name: str) -> str:
    return str(row[name]) if name == "title" else display.cell(name, row.get(name))


class _TableModel(QAbstractTableModel):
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
            return _RIGHT
        if role == Role.ToolTipRole:
            return tip(_HELP.get(name, ""))
        return display.COLUMNS.get(name, "") if role == Role.DisplayRole else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        row, name = self.rows[index.row()], self.names[index.column()]
        value = _text(row, name) if name == "unused_constraints" else row.get(name)
        if role == Role.DisplayRole:
            return _text(row, name)
        if role == _ORDER:
            known = isinstance(value, str) or (value is not None and not math.isnan(value))
            return (value if isinstance(value, str) else float(value or 0)) if known else math.inf
        if role == Role.ToolTipRole:  # it also has the columns for which there was no room
            numbers = (
                f"{display.COLUMNS[each]} {display.cell(each, row.get(each))}"
                for each in self.names[1:-1]
            )
            return tip(row["title"], ", ".join(numbers), row.get("message", ""))
        return index.row() if role == _ROW else None


class _Cells(QStyledItemDelegate):
    def __init__(self, table: "RunTable", rows: _TableModel, race: Race) -> None:
        super().__init__(table)
        self._table, self._rows, self._race = table, rows, race

    def paint(
        self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> None:
        assert painter
        row, name = self._rows.rows[index.data(_ROW)], self._rows.names[index.column()]
        colours, box = theme.state.colours, option.rect.adjusted(0, 0, -TIGHT, 0)
        if row["key"] == self._race.highlighted:
            painter.fillRect(option.rect, QColor(colours.selected))
        text, side = _text(row, name), _RIGHT
        if name == "title":
            draw_swatch(painter, QPointF(box.left() + 8, box.center().y() + 1), row["colour"])
            box, side = box.adjusted(_SWATCH_ROOM, 0, 0, 0), _LEFT
            text = option.fontMetrics.elidedText(text, Qt.TextElideMode.ElideMiddle, box.width())
        elif name == "seconds" and "seconds" in row:
            room = box.width() - self._table.time_width - GAP
            bar = box.adjusted(2 * GAP, box.height() // 4, 0, -box.height() // 4)
            bar.setWidth(max(2, round((room - 2 * GAP) * self._table.time_share(row))))
            painter.fillRect(bar, QColor(row["colour"]))
        ink = colours.text
        if name == "stop":
            ink = (
                colours.muted
                if row["stop"] in ("converged", RUNNING, IMPORTED)
                else colours.warning
            )
        painter.setPen(QColor(ink))
        painter.drawText(box, side, text)


class RunTable(QTableView):
    """No number is ever clipped: where room is short, the least telling columns go."""

    def __init__(self, race: Race, hidden: Sequence[str] = ()) -> None:
        super().__init__()
        self._race, self._rows, self._hidden = race, _TableModel(self), hidden
        self.time_width, self._longest = 0, 1.0
        ordered = QSortFilterProxyModel(self)
        ordered.setSourceModel(self._rows)
        ordered.setSortRole(_ORDER)
        self.setModel(ordered)
        self.setItemDelegate(_Cells(self, self._rows, race))
        self.setAccessibleName("Results")
        self.setShowGrid(False)
        self.setMouseTracking(True)
        self.setTabKeyNavigation(False)
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        present(self.verticalHeader()).hide()
        present(self.verticalHeader()).setMinimumSectionSize(1)
        header = present(self.horizontalHeader())
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.setSortingEnabled(True)
        header.setSortIndicatorShown(False)  # it would cover the narrow headings
        race.pointed.connect(present(self.viewport()).update)

    def time_share(self, row: dict[str, Any]) -> float:
        return float(row["seconds"] / self._longest)

    def _numbers(self, lane: Lane) -> dict[str, Any]:
        race = self._race
        row: dict[str, Any] = {"key": lane.key, "title": lane.title, "colour": lane.colour}
        if isinstance(race.subject, Acquisition) and not race.refusal_of(lane):
            used = constraints_for(race.subject, lane.recipe) if lane.recipe.is_loaded else {}
            row["unused_constraints"] = tuple(name for name in used if not used[name])
        row["stop"] = status = race.status_of(lane)
        if lane.result and status != RUNNING:
            run = lane.result
            message = " ".join(filter(None, (run.message, ", ".join(display.remarks(run)))))
            said = {"message": message, "unused_constraints": run.unused_constraints}
            known = {name: value for name, value in run.numbers().items() if value is not None}
            return row | known | said
        if (lane.frame or lane.result) and (view := race.view_of(lane)):
            return view[1]._asdict() | row
        return row | {"message": str(race.refusal_of(lane) or "")}

    def refresh(self) -> None:
        race, model = self._race, self._rows
        names = model.names
        if race.subject:
            shown = display.columns(race.subject)
            names = ["title", *(name for name in shown if name not in self._hidden)]
        rows = [self._numbers(lane) for lane in race.lanes]
        # In a replay the bars grow towards their final lengths.
        finals = (lane.result.seconds or 0 for lane in race.lanes if lane.result)
        self._longest = max((*finals, *(row.get("seconds", 0) for row in rows), 1e-9))
        if race.is_running:  # the clocks are level, so the bars need room to grow into
            self._longest = round_up(1.25 * self._longest, (1, 3))
        if (names, len(rows)) != (model.names, len(model.rows)):
            model.beginResetModel()
            model.names, model.rows = names, rows
            model.endResetModel()
        elif rows and names:
            model.rows = rows
            model.dataChanged.emit(model.index(0, 0), model.index(len(rows) - 1, len(names) - 1))
        self._fit()

    def _widths(self) -> dict[str, int]:
        advance, rows = self.fontMetrics().horizontalAdvance, self._rows.rows
        widths = {}
        for name in self._rows.names[1:]:
            cells = (display.cell(name, row.get(name)) for row in rows)
            texts = (*cells, display.COLUMNS[name], _USUAL.get(name, ""))
            widths[name] = max(map(advance, texts)) + 2 * GAP + 2
        self.time_width = widths["seconds"] - 2 * GAP
        widths["seconds"] += _LEAST_BAR
        titles = max((advance(row["title"]) for row in rows), default=0)
        return widths | {"title": min(titles + _SWATCH_ROOM + GAP, _WIDEST_TITLE)}

    def _fit(self) -> None:
        if not self._rows.names:
            return
        widths, room = self._widths(), present(self.viewport()).width()
        cut = max(widths["title"] - _LEAST_TITLE, 0)
        for name in _FIRST_TO_GO:
            is_only_error = name == "relative_error" and "psnr" not in widths
            may_cut = cut * (name in ("products", "gap"))
            if sum(widths.values()) - may_cut > room and not is_only_error:
                widths.pop(name, None)
        spare = room - sum(widths.values())
        widths["seconds" if spare > 0 else "title"] += max(spare, -cut)
        for number, name in enumerate(self._rows.names):
            self.setColumnHidden(number, name not in widths)
            self.setColumnWidth(number, widths.get(name, 0))
        line = self.fontMetrics().height()
        height = present(self.viewport()).height() // max(len(self._rows.rows), 1)
        present(self.verticalHeader()).setDefaultSectionSize(min(max(height, line), line + 10))

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit()

    def mouseMoveEvent(self, event: Any) -> None:
        index = self.indexAt(event.position().toPoint())
        self._race.point_at(self._rows.rows[index.data(_ROW)]["key"] if index.isValid() else None)

    def leaveEvent(self, event: Any) -> None:
        self._race.point_at(None)
