"""The sidebar's panel for the source, and for how it is read."""

from pathlib import Path

from csgui.experiment.measured import Measured
from csgui.experiment.picture import Picture, shrunk_size
from csgui.files.samples import PREFIX, SAMPLES
from csgui.files.sources import TRANSPARENT
from csgui.qt.widgets import Choice, Dial, Panel, label, present
from csgui.qt.workbench.model import Workbench
from csgui.qt.workbench.opener import Opener

_SIDES = (2048, 1024, 768, 512, 256, 128, 64, 32)
_LAYOUTS = {
    None: "Detect",
    "centred": "Centred",
    "corner": "In the corner",
    "shifted": "Centred, one shift",
}
_COILS: dict[int | str | None, str] = {
    None: "Detect",
    "none": "One coil",
    **{axis: f"Along axis {axis}" for axis in range(4)},
}
_SAMPLES: dict[str | None, str] = {PREFIX + name: title for name, title in SAMPLES.items()}
_UNCROP, _OWN = "uncrop", "own"


def title_of(name: str | None) -> str:
    if name is None:
        return "Pasted picture"
    return SAMPLES[name.removeprefix(PREFIX)] if name.startswith(PREFIX) else Path(name).name


class ImagePanel(Panel):
    def __init__(self, title: str, bench: Workbench, opener: Opener) -> None:
        super().__init__(title)
        self._bench, self._opener = bench, opener
        self.source, self.sizes, self.array, self.missing = Choice(), Choice(), Choice(), Choice()
        self.frame, self.centre, self.coils = Dial(0, 1), Choice(_LAYOUTS), Choice(_COILS)
        self.notes = label(style="muted", wraps=True)
        self.add("Source", self.source, "A bundled picture. Open, drop or paste one of your own.")
        self.add("Size", self.sizes, "Shrink the picture. Smaller ones are quicker.")
        self.add("Array", self.array, "Which of the file's arrays to use.")
        self.add("Frame", self.frame, "Which picture of the stack to use.")
        self.add(
            "Fill in",
            self.missing,
            "The pixels that count as damaged. You can also paint them on the original.",
        )
        self.add("Centre", self.centre, "Where the lowest frequency lies in the file.")
        self.add("Coils", self.coils, "Which axis of the array holds the coils.")
        self.form.addRow(self.notes)
        self.source.chosen.connect(self._choose_source)
        self.sizes.chosen.connect(
            lambda key: bench.reframe(**{"crop": None} if key == _UNCROP else {"size": key})
        )
        self.array.chosen.connect(
            lambda name: opener.read_again(array=name, frame=0, crop=None, missing=None)
        )
        self.frame.edited.connect(lambda frame: opener.read_again(frame=int(frame)))
        self.missing.chosen.connect(lambda key: None if key == _OWN else bench.mark_missing(key))
        self.centre.chosen.connect(lambda layout: opener.read_again(layout=layout))
        self.coils.chosen.connect(lambda axis: opener.read_again(coil_axis=axis, frame=0))
        bench.changed.connect(self.refresh)
        opener.settled.connect(self.refresh)
        self.refresh()

    def _choose_source(self, name: str | None) -> None:
        if name and not (self._bench.setup and self._bench.setup.name == name):
            self._opener.open(name)

    def refresh(self) -> None:
        setup, samples = self._bench.setup, _SAMPLES
        if self._opener.background.is_busy:  # the controls are ahead of the workbench
            return
        content, reading = (setup.content, setup.reading) if setup else (None, None)
        own = {setup.name: title_of(setup.name)} if setup else {None: "Choose a sample"}
        self.source.offer(samples if setup and setup.name in samples else own | samples)
        is_marked = bool(reading and reading.missing)
        has_alpha = (
            isinstance(content, Picture)
            and content.transparent is not None
            and content.transparent.any()
        )
        visible = {
            self.sizes: isinstance(content, Picture),
            self.array: content and len(content.arrays) > 1,
            self.frame: content and content.frames > 1,
            self.missing: is_marked or has_alpha,
            self.centre: reading and reading.kspace,
            self.coils: reading and reading.kspace,
            self.notes: isinstance(content, Measured) and content.notes,
        }
        for control, shown in visible.items():
            self.form.setRowVisible(control, bool(shown))
        if not (setup and content and reading):
            return
        self.source.display(setup.name)
        self._offer_sizes()
        self.array.offer({name: name for name in sorted(content.arrays)})
        self.array.display(next(iter(content.arrays), None))
        self.frame.display(reading.frame, content.frames - 1)
        is_own = is_marked and reading.missing != TRANSPARENT
        marks = {None: True, TRANSPARENT: has_alpha, _OWN: is_own}
        titles = {None: "Nothing", TRANSPARENT: "Transparent pixels", _OWN: "Marked pixels"}
        self.missing.offer({key: titles[key] for key, applies in marks.items() if applies})
        self.missing.display(_OWN if is_own else reading.missing)
        self.centre.display(reading.layout)
        self.coils.display(reading.coil_axis)
        self.notes.setText("; ".join(getattr(content, "notes", ())) + ".")

    def _offer_sizes(self) -> None:
        setup = present(self._bench.setup)
        crop, chosen = setup.reading.crop, setup.reading.size
        size = (crop[3], crop[2]) if crop else setup.content.size
        sides = sorted(
            {side for side in (*_SIDES, chosen) if side and side < max(size)}, reverse=True
        )
        sizes: dict[object, str] = {None: f"{size[1]} × {size[0]}, {'cropped' if crop else 'full'}"}
        sizes |= {side: "{1} × {0}".format(*shrunk_size(size, side)) for side in sides}
        self.sizes.offer(sizes | ({_UNCROP: "Undo the crop"} if crop else {}))
        self.sizes.display(chosen)
