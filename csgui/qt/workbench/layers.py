"""A race as layers of the canvas: one for each picture and for each error map."""

from collections.abc import Hashable
from functools import partial
from typing import cast

from PyQt6.QtCore import QObject, pyqtSignal

from csgui.arrays import Array
from csgui.data.acquisition import Acquisition
from csgui.data.run import FAILED
from csgui.data.scale import GREY, Scale
from csgui.qt.canvas.layer import Layer
from csgui.qt.race import model as states
from csgui.qt.race.model import Lane
from csgui.qt.race.run_list import BASELINE_KEY
from csgui.qt.workbench.domains import Transforms
from csgui.qt.workbench.model import Contest, Workbench
from csgui.report import display
from csgui.report.look import Look
from solvers.priors import find_prior
from solvers.priors.declaration import LEVELS

ORIGINAL = "original"  # the slot beside the lanes' keys
_WORTH_A_NOTE = (
    *(states.QUEUED, states.PREVIEW, states.UPDATING, states.OUTDATED, states.NOT_RUN),
    *("stopped", "diverged", FAILED),
)


class Layers(QObject):
    changed = pyqtSignal()

    def __init__(
        self, parent: QObject, bench: Workbench, contest: Contest, exposure: float = 1
    ) -> None:
        """`exposure` brightens the error maps."""
        super().__init__(parent)
        self._exposure = exposure
        self.bench, self.view_settings, (self._run_list, self.race) = (
            bench,
            bench.view_settings,
            contest,
        )
        self.transforms = Transforms(self)
        self.against: Hashable = BASELINE_KEY  # what stands in where there is no original
        self.pictures: dict[Hashable, Layer] = {}
        self.error_scale: Scale | None = None
        self._reference: Array | None = None
        self._typical: tuple[list[Array], float] | None = None  # of which images, and its value
        race = self.race
        for signal in (
            race.changed,
            race.advanced,
            self.view_settings.changed,
            self.transforms.ready,
        ):
            signal.connect(self.refresh)

    @property
    def has_original(self) -> bool:
        return ORIGINAL in self.pictures

    def errors(self, slot: Hashable) -> Layer | None:
        picture = self.pictures.get(slot)
        if not (picture and self.error_scale) or self._reference is None:
            return None
        return Layer(picture.image, self.error_scale, self._reference, self.view_settings.errors)

    def note(self, lane: Lane) -> str:
        """What has to be said on a lane's picture."""
        if refusal := self.race.refusal_of(lane):
            return f"Cannot run: {display.reason(refusal)}."
        status = self.race.status_of(lane)
        return status if status in _WORTH_A_NOTE else ""

    def is_faded(self, lane: Lane) -> bool:
        """Whether its picture is out of date, and no new one is on its way."""
        return self.race.status_of(lane) in (states.OUTDATED, states.QUEUED)

    def look(self) -> Look:
        """For exports of the finished runs."""
        view_settings, finished = (
            self.view_settings,
            [lane for lane in self.race.lanes if lane.result],
        )
        return Look(
            errors=view_settings.errors,
            colours=[lane.colour for lane in finished],
            reference=next((n for n, lane in enumerate(finished) if lane.key == self.against), 0),
            error_top=view_settings.error_top if view_settings.domain == "picture" else None,
            contrast=view_settings.contrast,
            orientation=view_settings.viewport.orientation,
        )

    def refresh(self) -> None:
        acquisition, race = self.bench.shown, self.race
        images: dict[Hashable, Array] = {}
        if acquisition and not race.is_hidden:
            views = ((lane.key, race.view_of(lane)) for lane in race.lanes)
            images = {
                key: view[0] for key, view in views if view and view[0].shape == acquisition.shape
            }
            if acquisition.original is not None:
                images[ORIGINAL] = acquisition.original
            images, scale = self._in_domain(acquisition, images)
            style = "phase" if self.view_settings.domain == "phase" else "absolute"
            self.pictures = {slot: Layer(each, scale, style=style) for slot, each in images.items()}
            self._reference = images.get(self.against if acquisition.original is None else ORIGINAL)
            self.error_scale = self._scale_for(images, acquisition.window.span)
        else:
            self.pictures, self._reference, self._typical = {}, None, None
        self.changed.emit()

    def _in_domain(
        self, acquisition: Acquisition, images: dict[Hashable, Array]
    ) -> tuple[dict[Hashable, Array], Scale]:
        domain, shared = self.view_settings.domain, self._run_list.shared
        if domain == "phase":
            return images, display.PHASE_SCALE
        if domain == "picture":
            return images, Scale.of(self.view_settings.contrast or acquisition.window)
        prior = find_prior(cast(str, shared["prior"]))
        wavelet = prior.name if LEVELS in prior.options else "haar"
        levels, span = int(shared["levels"] or 1), acquisition.window.span
        transform = partial(
            display.transformed,
            domain=domain,
            acquisition=acquisition,
            wavelet=wavelet,
            levels=levels,
        )
        live = [lane.key for lane in self.race.lanes if not lane.result or self.race.replay]
        kind = domain, wavelet, levels, acquisition.sensing, acquisition.shape
        found = self.transforms.of(images, kind, transform, live)
        return found, Scale(1e-3 * span, 3 * span, GREY, logarithmic=True)

    def _scale_for(self, images: dict[Hashable, Array], span: float) -> Scale | None:
        """It follows finished runs only, so that it holds still while one is running."""
        if self._reference is None:
            return self.error_scale
        settled = [
            images[lane.key]
            for lane in self.race.lanes
            if lane.key in images and lane.run and not lane.frame
            if lane.run.stop not in ("diverged", FAILED)
        ]
        known, used = self._typical, [self._reference, *settled]
        if not known or not (self.race.replay or list(map(id, known[0])) == list(map(id, used))):
            known = self._typical = used, display.typical_error(settled, self._reference, span)
        return display.error_scale(
            self.view_settings.error_top or known[1] / self._exposure, self.view_settings.errors
        )
