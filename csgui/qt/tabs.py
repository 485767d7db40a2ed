"""The tabs, and which page is in front."""

from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QStackedWidget, QTabBar, QWidget

from csgui.qt import theme
from csgui.qt.page import COMPARE, LAB, LESSONS, RECONSTRUCT, STUDIES, TABS, Page
from csgui.qt.workbench_page import WorkbenchPage
from csgui.qt.writing import Writer
from csgui.settings.recipe import Recipe

if TYPE_CHECKING:
    from csgui.data.signals import SignalSettings
    from csgui.qt.lab.page import LabPage
    from csgui.qt.lessons.page import LessonsPage
    from csgui.qt.workbench.presets import Preset
    from csgui.settings.recipe import Recipe
    from csgui.studies.trials import SignalTrial


class Tabs(QStackedWidget):
    """A page is built on first use, so that the window opens sooner."""

    state_changed = pyqtSignal()
    switched = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.bar = QTabBar()
        self.bar.setDrawBase(False)
        self.bar.setExpanding(False)
        self.bar.setUsesScrollButtons(False)
        self.bar.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for title in TABS:
            self.bar.addTab(title)
        self.pages: dict[str, Page] = {}
        self.surroundings: list[QWidget] = []  # what a presentation shows beside the page
        self.is_presenting = self.is_rail_folded = False

    def fill(self, writer: Writer) -> WorkbenchPage:
        self._writer, workbench = writer, WorkbenchPage(writer)
        self.pages[COMPARE] = self._add(RECONSTRUCT, workbench)
        self.bar.currentChanged.connect(self._switch)
        return workbench

    def _add(self, title: str, page: Page) -> Page:
        self.pages[title] = page
        self.addWidget(page)
        page.state_changed.connect(self.state_changed)
        page.leads_to.connect(self.go_to)
        return page

    @property
    def page(self) -> Page:
        return cast(Page, self.currentWidget())

    @property
    def title(self) -> str:
        return TABS[self.bar.currentIndex()]

    def go_to(self, title: str) -> Page:
        if title == self.title:
            self._switch()
        self.bar.setCurrentIndex(TABS.index(title))
        return self.page

    def _page_for(self, title: str) -> Page:
        return self.pages.get(title) or self._add(title, self._build(title))

    def _switch(self) -> None:
        front = self._page_for(self.title)
        if self.is_presenting and front not in theme.state.magnified:
            theme.magnify(theme.presentation_scale(self), [front, *self.surroundings])
        self.setCurrentWidget(front)
        for page in {*self.pages.values()} - {front}:
            page.show_as(None)
        front.show_as(self.title)
        self.fold_rail(self.is_rail_folded)
        self.switched.emit()

    def _build(self, title: str) -> Page:
        if title == LAB:
            from csgui.qt.lab.page import LabPage

            return LabPage(self._writer)
        if title == LESSONS:
            from csgui.qt.lessons.page import LessonsPage

            lessons = LessonsPage(self._writer, self.toggle_presentation)
            lessons.opens_in_compare.connect(self._open_in_compare)
            lessons.opens_in_lab.connect(self._open_in_lab)
            return lessons
        from csgui.qt.studies.page import StudiesPage

        studies = StudiesPage(self._writer)
        studies.chart.cell_clicked.connect(self._examine)
        return studies

    def _examine(self, trial: "SignalTrial") -> None:
        cast("LabPage", self.go_to(LAB)).set_up(trial.settings, [Recipe.parse(trial.solver)])

    def _leave_for(self, title: str) -> Page:
        if self.is_presenting:
            self.toggle_presentation()
        return self.go_to(title)

    def _open_in_compare(self, preset: "Preset") -> None:
        cast(WorkbenchPage, self._leave_for(COMPARE)).set_up(preset)

    def _open_in_lab(self, settings: "SignalSettings", recipes: list["Recipe"]) -> None:
        cast("LabPage", self._leave_for(LAB)).set_up(settings, recipes)

    def fold_rail(self, folded: bool) -> None:
        self.is_rail_folded = folded
        if self.page.rail:
            self.page.rail.setVisible(not folded)
        self.state_changed.emit()

    def toggle_presentation(self) -> None:
        """The lab and the studies are presented as they are. Other tabs give way to the lessons."""
        self.is_presenting = not self.is_presenting
        title = self.title if self.title in (LAB, STUDIES) else LESSONS
        if not self.is_presenting:
            theme.magnify(1)
        if title == LESSONS:
            cast("LessonsPage", self._page_for(title)).set_presenting(self.is_presenting)
        self.go_to(title)
