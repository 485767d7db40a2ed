"""Pictures as wavelet coefficients or spectra, worked out in the background."""

from collections.abc import Callable, Hashable, Sequence

from PyQt6.QtCore import QObject, pyqtSignal

from csgui.arrays import Array
from csgui.qt.threads import Background


class Transforms(QObject):
    """Keeps the transform of the last image that each slot has shown."""

    ready = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.background = Background(self)
        self.background.busy_changed.connect(self._announce)
        self._kind: Hashable = None
        self._kept: dict[Hashable, tuple[Array, Array]] = {}

    def clear(self) -> None:
        self._kind, self._kept = None, {}
        self.background.cancel()

    def of(
        self,
        images: dict[Hashable, Array],
        kind: Hashable,
        transform: Callable[[Array], Array],
        live: Sequence[Hashable],
    ) -> dict[Hashable, Array]:
        """The transforms that are ready. A `live` slot lags a frame rather than blink."""
        if kind != self._kind:
            self.clear()
        self._kind = kind
        self._kept = {slot: pair for slot, pair in self._kept.items() if slot in images}
        new = {
            slot: image
            for slot, image in images.items()
            if slot not in self._kept or self._kept[slot][0] is not image
        }
        if new and not self.background.is_busy:
            self.background.queue(
                lambda: {slot: (image, transform(image)) for slot, image in new.items()},
                self._kept_too,
            )
        return {
            slot: pair[1] for slot, pair in self._kept.items() if slot not in new or slot in live
        }

    def _kept_too(self, pairs: dict[Hashable, tuple[Array, Array]]) -> None:
        self._kept |= pairs

    def _announce(self) -> None:
        if not self.background.is_busy:
            self.ready.emit()
