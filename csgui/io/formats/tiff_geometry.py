"""The size of a TIFF file's pixels, and the place of its frames: by OME, ImageJ or its tags."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from csgui.arrays import Array
from csgui.data.geometry import Geometry

_MILLIMETRES = {
    **dict.fromkeys(("µm", "μm", "um", "\\u00b5m", "micron", "microns"), 1e-3),
    "å": 1e-7,
    "nm": 1e-6,
    "mm": 1.0,
    "cm": 10.0,
    "m": 1e3,
    "meter": 1e3,
    "inch": 25.4,
}
_TAG_UNITS = {2: 25.4, 3: 10.0, 4: 1.0, 5: 1e-3}  # in mm, by ResolutionUnit
_DEFAULT_DPI = (1, 72, 96)  # what programs write if they do not know


class Calibration(NamedTuple):
    """In mm."""

    down: float
    across: float
    through: float = 1.0
    places: Array | None = None  # of each stored frame
    interval: float = 0.0  # seconds

    def geometry(self, frame: int, is_transposed: bool) -> Geometry | None:
        steps = (self.across, self.down) if is_transposed else (self.down, self.across)
        place = None if self.places is None else float(self.places[frame])
        found = Geometry.of_steps(*steps, self.through, place)
        return replace(found, intervals=(self.interval,)) if found and self.interval else found


def calibration(file: Any, page: Any, frames: int) -> Calibration | None:
    """None if the file does not say, or says it in a way that makes no sense."""
    with suppress(ArithmeticError, LookupError, TypeError, ValueError, ElementTree.ParseError):
        return (_by_ome(file.ome_metadata, frames) if file.is_ome else None) or _by_tags(
            page, _description(file), frames
        )
    return None


def _description(file: Any) -> Mapping[str, Any]:
    """ImageJ's keys, which tifffile's JSON may hold too."""
    import json

    if file.is_imagej:
        return dict(file.imagej_metadata)
    text = file.pages.first.description
    return dict(json.loads(text)) if file.is_shaped and text.startswith("{") else {}


def _unit(name: object) -> float | None:
    return _MILLIMETRES.get(str(name).lower())


def _by_tags(page: Any, said: Mapping[str, Any], frames: int) -> Calibration | None:
    across, down = (
        np.divide(*page.tags[name].value).item() for name in ("XResolution", "YResolution")
    )
    if not (unit := _unit(said.get("unit"))):
        unit = _TAG_UNITS.get(page.tags.valueof("ResolutionUnit", 2))
        if not unit or (unit == _TAG_UNITS[2] and round(across) in _DEFAULT_DPI):
            return None
    found = Calibration((_unit(said.get("yunit")) or unit) / down, unit / across)
    channels = int(said.get("channels", 1))
    slices = int(said.get("slices", 1 if "frames" in said else frames // channels))
    if "spacing" not in said and not ("slices" in said and "unit" in said):
        return found  # ImageJ leaves out a spacing of 1
    through = abs(float(said.get("spacing", 1))) * (_unit(said.get("zunit")) or unit)
    places = through * (np.arange(frames) // channels % slices) if slices > 1 else None
    return found._replace(through=through, places=places, interval=float(said.get("finterval", 0)))


def _by_ome(text: str, frames: int) -> Calibration | None:
    images = ElementTree.fromstring(text).findall("{*}Image/{*}Pixels")

    def length(element: Any, name: str, unit: str = "µm") -> float:
        return float(element.get(name, "nan")) * (_unit(element.get(f"{name}Unit", unit)) or np.nan)

    sizes = [[length(each, f"PhysicalSize{axis}") for axis in "YXZ"] for each in images]
    if not sizes or not np.allclose(np.array(sizes)[:, :2], sizes[0][:2], 1e-3, 0):
        return None
    pixels, (down, across, through) = images[0], sizes[0]
    found = Calibration(down, across, 1.0 if np.isnan(through) else through)
    order = pixels.attrib["DimensionOrder"][:1:-1]  # the slowest first
    lengths = {axis: int(pixels.attrib[f"Size{axis}"]) for axis in order}
    lengths["C"] = frames // (lengths["Z"] * lengths["T"])  # colours may share a frame
    if len(images) > 1 or np.prod([*lengths.values()]) != frames or lengths["Z"] == 1:
        return found
    stated = {
        int(plane.get("TheZ", 0)): length(plane, "PositionZ", "")
        for plane in pixels.findall("{*}Plane")
    }
    heights = np.array([stated.get(z, np.nan) for z in range(lengths["Z"])])
    if not np.ptp(heights) > 0:
        heights = through * np.arange(lengths["Z"])
    index = np.unravel_index(np.arange(frames), [*lengths.values()])[order.index("Z")]
    return found if np.isnan(heights).any() else found._replace(places=heights[index])
