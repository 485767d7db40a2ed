"""The main window. It only assembles the tabs, the menus and the strips around them."""

from collections.abc import Sequence

from PyQt6.QtCore import QByteArray, Qt
from PyQt6.QtGui import QCloseEvent, QContextMenuEvent, QDragEnterEvent, QDropEvent, QIcon
from PyQt6.QtWidgets import QApplication, QMainWindow

from csgui.io.samples import assets
from csgui.qt.commands import Commands
from csgui.qt.header import Header
from csgui.qt.notices import Notices
from csgui.qt.page import RECONSTRUCT, Page
from csgui.qt.picture_menu import PictureMenu
from csgui.qt.preferences import Preferences
from csgui.qt.status import StatusLine
from csgui.qt.tabs import Tabs
from csgui.qt.theme import apply_theme
from csgui.qt.threads import stop_all_threads
from csgui.qt.widgets import column, holder, present
from csgui.qt.workbench.picture_card import title_of
from csgui.qt.writing import Writer
from csgui.settings.reading import Reading


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.inputs: set[str] = set()  # see `inputs_of`
        self.preferences = Preferences(self)
        apply_theme(self.preferences.get("theme", "system"))
        self.tabs, self.status = Tabs(), StatusLine()
        ground = holder(column(self.tabs))
        self.notices = Notices(ground)
        self.writer = Writer(self, self.notices)
        self.workbench = self.tabs.fill(self.writer)
        self.commands = Commands(self, self.tabs, self.workbench, self.preferences, self.notices)
        self.header = Header(self.tabs, self.commands)
        self._picture_menu = PictureMenu(self, self.writer)
        self.tabs.surroundings = [self.header, self.notices]
        self._may_close = self._closes_when_written = self._was_presenting = False
        self.setCentralWidget(holder(body := column(self.header, ground)))
        body.setSpacing(0)
        self.setStatusBar(self.status)
        self.setWindowIcon(QIcon(str(assets() / "icon.svg")))
        self.setWindowTitle("csgui")
        self.setAcceptDrops(True)
        self.notices.said.connect(self.status.say)
        self.tabs.switched.connect(self._follow_tab)
        self.writer.finished.connect(self._close_if_asked)
        self.workbench.bench.changed.connect(self._retitle)
        for signal in (self.workbench.opener.file_opened, self.workbench.exporter.file_saved):
            signal.connect(self.preferences.remember)
        self._restore_layout()
        self.go_to(RECONSTRUCT)

    def start(
        self, name: str | None = None, reading: Reading | None = None, plugins: Sequence[str] = ()
    ) -> None:
        """Open the first source, with the solvers named in `plugins` in the comparison."""
        self.workbench.start(name, reading, plugins)

    @property
    def page(self) -> Page:
        return self.tabs.page

    def go_to(self, title: str) -> Page:
        return self.tabs.go_to(title)

    def _follow_tab(self) -> None:
        presenting = self.tabs.is_presenting
        self.status.hint(self.page.hint)
        for strip in (present(self.menuBar()), self.status):
            strip.setVisible(not presenting)
        if presenting != self.isFullScreen() and (presenting or self._was_presenting):
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
        self._was_presenting = presenting

    def _retitle(self) -> None:
        bench = self.workbench.bench
        if bench.setup:
            name = title_of(bench.path or bench.setup.name).replace("[*]", "[*][*]")
            self.setWindowTitle(f"{name}[*] – csgui")
            self.setWindowModified(bench.is_modified)

    def _restore_layout(self) -> None:
        def stored(name: str) -> QByteArray:
            return QByteArray.fromHex(self.preferences.get(name, "").encode(errors="ignore"))

        screen = present(self.screen()).availableSize()
        self.resize(min(screen.width(), 1600), min(screen.height() - 40, 940))  # less a title bar
        self.restoreGeometry(stored("geometry"))
        compare_view = self.workbench.compare_view
        compare_view.is_dragged = compare_view.restoreState(stored("divider"))
        compare_view.results.restoreState(stored("table divider"))

    def _store_layout(self) -> None:
        compare_view = self.workbench.compare_view
        for name, state in {
            "geometry": self.saveGeometry(),
            "divider": compare_view.saveState() if compare_view.is_dragged else QByteArray(),
            "table divider": compare_view.results.saveState(),
        }.items():
            self.preferences.set(name, state.toHex().data().decode())
        self.preferences.save()

    def contextMenuEvent(self, event: QContextMenuEvent | None) -> None:
        self._picture_menu.pop_up(present(event).pos())

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and self.workbench.opener.accepts(present(event.mimeData())):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        self.workbench.opener.take(present(present(event).mimeData()))

    def close_unasked(self) -> None:
        self._may_close = True
        while dialog := QApplication.activeModalWidget():
            dialog.close()
        self.close()

    def _close_if_asked(self) -> None:
        if self._closes_when_written and not self.writer.is_busy:
            self._closes_when_written = False
            self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        exporter = self.workbench.exporter
        if not self._may_close and (self.writer.is_busy or exporter.is_at_stake()):
            self._closes_when_written = self.writer.is_busy
            if not self.writer.is_busy:
                exporter.guard(self.close_unasked)
            present(event).ignore()
            return
        if self.tabs.is_presenting:
            self.tabs.toggle_presentation()
        self._store_layout()
        for page in self.tabs.pages.values():
            page.shut_down()
        self.hide()
        stop_all_threads()
