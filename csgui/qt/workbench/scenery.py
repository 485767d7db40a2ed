"""What a race looks like through the lens: a layer for each picture and for each error map."""

from collections.abc import Hashable
from functools import partial

from PyQt6.QtCore import QObject, pyqtSignal

from csgui.arrays import Array
from csgui.experiment import display
from csgui.experiment.acquisition import Acquisition
from csgui.experiment.display import Scale
from csgui.experiment.priors import prior_kind
from csgui.experiment.run import FAILED
from csgui.files.look import Look
from csgui.qt.canvas.layer import Layer
from csgui.qt.race import model as states
from csgui.qt.race.model import Lane
from csgui.qt.race.roster import BASELINE_KEY
from csgui.qt.workbench.domains import Transforms
from csgui.qt.workbench.model import Contest, Workbench

ORIGINAL = "original"  # the slot beside the lanes' keys
_WORTH_A_NOTE = (
    *(states.QUEUED, states.PREVIEW, states.UPDATING, states.OUTDATED, states.NOT_RUN),
    *("stopped", "diverged", FAILED),
)


class Scenery(QObject):
    changed = pyqtSignal()

    def __init__(
        self, parent: QObject, bench: Workbench, contest: Contest, exposure: float = 1
    ) -> None:
        """`exposure` brightens the error maps."""
        super().__init__(parent)
        self._exposure = exposure
        self.bench, self.lens, (self._roster, self.race) = bench, bench.lens, contest
        self.transforms = Transforms(self)
        self.against: Hashable = BASELINE_KEY  # what stands in where there is no original
        self.pictures: dict[Hashable, Layer] = {}
        self.error_scale: Scale | None = None
        self._reference: Array | None = None
        self._typical: tuple[list[Array], float] | None = None  # of which images, and its value
        race = self.race
        for signal in (race.changed, race.advanced, self.lens.changed, self.transforms.ready):
            signal.connect(self.refresh)

    @property
    def has_original(self) -> bool:
        return ORIGINAL in self.pictures

    def errors(self, slot: Hashable) -> Layer | None:
        picture = self.pictures.get(slot)
        if not (picture and self.error_scale) or self._reference is None:
            return None
        return Layer(picture.image, self.error_scale, self._reference, self.lens.errors)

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
        lens, finished = self.lens, [lane for lane in self.race.lanes if lane.result]
        return Look(
            errors=lens.errors,
            colours=[lane.colour for lane in finished],
            reference=next((n for n, lane in enumerate(finished) if lane.key == self.against), 0),
            error_top=lens.error_top if lens.domain == "picture" else None,
            contrast=lens.contrast,
            orientation=lens.viewport.orientation,
        )

    def refresh(self) -> None:
        taken, race = self.bench.shown, self.race
        images: dict[Hashable, Array] = {}
        if taken and not race.is_hidden:
            views = ((lane.key, race.view_of(lane)) for lane in race.lanes)
            images = {key: view[0] for key, view in views if view and view[0].shape == taken.shape}
            if taken.original is not None:
                images[ORIGINAL] = taken.original
            images, scale = self._in_domain(taken, images)
            style = "phase" if self.lens.domain == "phase" else "absolute"
            self.pictures = {slot: Layer(each, scale, style=style) for slot, each in images.items()}
            self._reference = images.get(self.against if taken.original is None else ORIGINAL)
            self.error_scale = self._scale_for(images, taken.window.span)
        else:
            self.pictures, self._reference, self._typical = {}, None, None
        self.changed.emit()

    def _in_domain(
        self, taken: Acquisition, images: dict[Hashable, Array]
    ) -> tuple[dict[Hashable, Array], Scale]:
        domain, shared = self.lens.domain, self._roster.shared
        if domain == "phase":
            return images, display.PHASE_SCALE
        if domain == "picture":
            return images, Scale.of(self.lens.contrast or taken.window)
        wavelet = str(shared["prior"]) if prior_kind(str(shared["prior"])) == "basis" else "haar"
        levels, span = int(shared["levels"] or 1), taken.window.span
        transform = partial(
            display.transformed, domain=domain, taken=taken, wavelet=wavelet, levels=levels
        )
        live = [lane.key for lane in self.race.lanes if not lane.result or self.race.replay]
        kind = domain, wavelet, levels, taken.sensing, taken.shape
        found = self.transforms.of(images, kind, transform, live)
        return found, Scale(1e-3 * span, 3 * span, display.GREY, logarithmic=True)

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
            self.lens.error_top or known[1] / self._exposure, self.lens.errors
        )
