"""The bundled pictures and scans, named as `sample:NAME`."""

from pathlib import Path

from csgui.data import drawings
from csgui.data.instrument import RawData
from csgui.data.picture import Picture, Window
from csgui.errors import InputError
from csgui.instruments.samples import SCANS
from csgui.io.formats import read_picture

PREFIX = "sample:"
SAMPLES = {
    "phantom": "Shepp-Logan",
    "mondrian": "Mondrian",
    "camera": "Camera",
    "astronaut": "Astronaut",
    "brick": "Brick wall",
    "text": "Text",
    "cell": "Cell",
}
_DRAWN = {"phantom": drawings.phantom, "mondrian": drawings.mondrian}


def assets() -> Path:
    """The installed `csgui/assets`, or a checkout's `assets`."""
    package = Path(__file__).resolve().parent.parent
    return package / "assets" if (package / "assets").is_dir() else package.parent / "assets"


def read_sample(name: str) -> Picture:
    if name in SCANS:
        raise InputError(f"the sample {name} is measured data, not a picture")
    if name not in SAMPLES:
        raise InputError(f"there is no sample {name!r}; choose from {', '.join(SAMPLES | SCANS)}")
    if name in _DRAWN:
        return Picture(_DRAWN[name](), window=Window(0.0, 1.0))
    return read_picture(assets() / "samples" / f"{name}.png")


def read_any_sample(name: str) -> Picture | RawData:
    return SCANS[name][1]() if name in SCANS else read_sample(name)
