"""The main window. It only assembles the tabs, the menus and the strips around them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

from PyQt6.QtCore import QByteArray, Qt, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon
from PyQt6.QtWidgets import QApplication, QMainWindow, QStackedWidget, QTabBar, QToolButton

from csgui.files.samples import assets
from csgui.files.scripts import parse_solver
from csgui.files.sources import Reading
from csgui.qt.commands import Commands
from csgui.qt.notices import Notices
from csgui.qt.page import Page
from csgui.qt.preferences import Preferences
from csgui.qt.theme import apply_theme
from csgui.qt.threads import stop_all_threads
from csgui.qt.widgets import column, holder, label, present, row
from csgui.qt.workbench.image_panel import title_of
from csgui.qt.workbench.page import WorkbenchPage

if TYPE_CHECKING:
    from csgui.qt.lab.page import LabPage
    from csgui.qt.lessons.page import LessonsPage
    from csgui.studies.trials import SignalTrial

TABS = RECONSTRUCT, LAB, STUDIES, LESSONS = "Reconstruct", "Signal lab", "Studies", "Lessons"
_HINTS = {
    RECONSTRUCT: "Scroll to zoom, drag to pan, double-click to enlarge, hold O for the original.",
    LAB: "Raise k until recovery fails. Open loads an A and a b of your own.",
    STUDIES: "Finished trials are kept, so a stopped study goes on where it was.",
    LESSONS: "Page Up and Page Down turn the steps. F11 presents.",
}


class Window(QMainWindow):
    state_changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences()
        apply_theme(self.preferences.get("theme", "system"))
        self.notices, self.tabs, self._stack = Notices(), QTabBar(), QStackedWidget()
        self.workbench = WorkbenchPage(self.notices)
        self.pages: dict[str, Page] = {}
        self.is_presenting = self._may_close = False
        self._add(RECONSTRUCT, self.workbench)
        self.commands = Commands(self)
        self._hint = label(style="muted")
        self._assemble()
        self.notices.said.connect(lambda text: present(self.statusBar()).showMessage(text, 6000))
        self.tabs.currentChanged.connect(self._switch)
        self.workbench.bench.changed.connect(self._retitle)
        for signal in (self.workbench.opener.file_opened, self.workbench.exporter.file_saved):
            signal.connect(self.preferences.remember)
        self._restore_layout()
        self._switch()

    def _assemble(self) -> None:
        for title in TABS:
            self.tabs.addTab(title)
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        commands, self.buttons = self.commands, []
        for command in (commands.open, commands.run, commands.pause, commands.step):
            self.buttons.append(made := QToolButton())
            made.setDefaultAction(command)
            made.setMinimumWidth(4 * self.fontMetrics().height())
        self.buttons[1].setObjectName("primary")
        header = row(self.tabs, None, *self.buttons)
        header.setContentsMargins(4, 0, 8, 1)
        body = column(holder(header, "header"), self.notices, self._stack)
        body.setSpacing(0)
        body.setStretch(2, 1)
        self.setCentralWidget(holder(body))
        present(self.statusBar()).addWidget(self._hint)
        present(self.statusBar()).setSizeGripEnabled(False)
        self.setWindowIcon(QIcon(str(assets() / "icon.svg")))
        self.setWindowTitle("csgui")
        self.setAcceptDrops(True)

    def start(
        self, name: str | None = None, reading: Reading | None = None, plugins: Sequence[str] = ()
    ) -> None:
        """Open the first source, with the solvers named in `plugins` ticked."""
        self.workbench.bench.roster.welcome(plugins)
        self.workbench.opener.open(name or "sample:phantom", reading)

    def _add(self, title: str, page: Page) -> None:
        self.pages[title] = page
        self._stack.addWidget(page)
        page.state_changed.connect(self.state_changed)

    @property
    def page(self) -> Page:
        return cast(Page, self._stack.currentWidget())

    def go_to(self, title: str) -> Page:
        self.tabs.setCurrentIndex(TABS.index(title))
        return self.page

    def _switch(self) -> None:
        title = TABS[self.tabs.currentIndex()]
        if title not in self.pages:  # built on first use, so that the window opens sooner
            self._add(title, self._build(title))
        self._stack.setCurrentWidget(self.pages[title])
        for page in self.pages.values():
            if page.race:
                page.race.hide(page is not self.page)
        self._hint.setText(_HINTS.get(title, ""))
        self.state_changed.emit()

    def _build(self, title: str) -> Page:
        from csgui.qt.lab.page import LabPage
        from csgui.qt.lessons.page import LessonsPage
        from csgui.qt.studies.page import StudiesPage

        if title == LAB:
            return LabPage(self.notices)
        if title == LESSONS:
            return LessonsPage(self.notices, self.toggle_presentation)
        studies = StudiesPage(self.notices)
        studies.chart.cell_clicked.connect(self._examine)
        return studies

    def _examine(self, trial: "SignalTrial") -> None:
        cast("LabPage", self.go_to(LAB)).stage.pose(trial.settings, [parse_solver(trial.solver)])

    def toggle_presentation(self) -> None:
        self.is_presenting = presenting = not self.is_presenting
        cast("LessonsPage", self.go_to(LESSONS)).set_presenting(presenting)
        for strip in (self.menuBar(), self.statusBar(), self.tabs, self.buttons[0]):
            present(strip).setVisible(not presenting)
        full, state = Qt.WindowState.WindowFullScreen, self.windowState()
        self.setWindowState(state | full if presenting else state & ~full)
        self.state_changed.emit()

    def _retitle(self) -> None:
        bench = self.workbench.bench
        if bench.setup:
            name = title_of(bench.path or bench.setup.name).replace("[*]", "[*][*]")
            self.setWindowTitle(f"{name}[*] – csgui")
            self.setWindowModified(bench.is_modified)

    def _remembered(
        self,
    ) -> dict[str, tuple[Callable[[], QByteArray], Callable[[QByteArray], Any]]]:
        stage = self.workbench.stage
        return {
            "geometry": (self.saveGeometry, self.restoreGeometry),
            "stage": (stage.saveState, stage.restoreState),
            "results": (stage.results.saveState, stage.results.restoreState),
        }

    def _restore_layout(self) -> None:
        screen = present(self.screen()).availableSize()
        self.resize(min(screen.width(), 1600), min(screen.height() - 40, 940))  # less a title bar
        for name, (_, restore) in self._remembered().items():
            restore(QByteArray.fromHex(self.preferences.get(name, "").encode(errors="ignore")))

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and self.workbench.opener.accepts(present(event.mimeData())):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        self.go_to(RECONSTRUCT)
        self.workbench.opener.take(present(present(event).mimeData()))

    def close_unasked(self) -> None:
        self._may_close = True
        while dialog := QApplication.activeModalWidget():
            dialog.close()
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        exporter = self.workbench.exporter
        if not self._may_close and exporter.holds_up_closing(self.close, self.close_unasked):
            present(event).ignore()
            return
        if self.is_presenting:
            self.toggle_presentation()
        for name, (save, _) in self._remembered().items():
            self.preferences.set(name, save().toHex().data().decode())
        self.preferences.save()
        for page in self.pages.values():
            page.shut_down()
        self.hide()
        stop_all_threads()
