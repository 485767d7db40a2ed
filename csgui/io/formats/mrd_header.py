"""The XML header of ISMRMRD raw data, which fastMRI's files hold too."""

import math
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree import ElementTree

from csgui.errors import InputError

_LIMITS = "center", "minimum", "maximum"


class Encoding(NamedTuple):
    """One direction of encoding. A field of view is 0 if it is not stated."""

    encoded: int  # samples
    shown: int  # pixels of the final image
    encoded_mm: float
    shown_mm: float
    centre: int | None  # the counter of the sample at the centre of k-space
    first: int
    last: int | None

    @property
    def finest(self) -> int:
        """The pixels of the final image that the encoded field of view holds, or 0."""
        return round(self.shown * self.encoded_mm / self.shown_mm) if self.shown_mm else 0

    @property
    def grid(self) -> int:
        """The length at which pixels are no larger than the final ones. Scanners pad with zeros."""
        return max(self.encoded, self.finest)

    def kept(self, pixel_mm: float) -> int:
        """How many pixels of that size span the final field of view. Headers round a little."""
        count = self.shown_mm / pixel_mm if pixel_mm and self.shown_mm else self.shown
        return (
            self.shown if abs(count - self.shown) < 1 + 0.02 * self.shown else max(round(count), 1)
        )


@dataclass(frozen=True)
class MrdHeader:
    """One of its encoding spaces. x is the readout."""

    x: Encoding
    y: Encoding
    z: Encoding
    trajectory: str
    calibration_mode: str
    multiband: int  # the slices that are excited together; 0 or 1 for one
    diffusion: str  # the counter of the diffusion weightings
    noise_bandwidth: float  # the receiver's, over the sampling rate
    has_noise_elsewhere: bool

    @classmethod
    def parse(cls, text: str, space: int = 0) -> "MrdHeader":
        try:
            root = ElementTree.fromstring(text.strip("\0 \n"))
        except ElementTree.ParseError as error:
            raise InputError(f"its ISMRMRD header is not XML ({error})") from None
        if space >= len(encodings := root.findall("{*}encoding")):
            raise InputError(f"its ISMRMRD header describes no encoding {space}")

        def words(path: str, within: ElementTree.Element = encodings[space]) -> str:
            return within.findtext("/".join(f"{{*}}{tag}" for tag in path.split()), "").strip()

        def number(path: str, within: ElementTree.Element = encodings[space]) -> float:
            try:
                value = float(words(path, within) or 0)
            except ValueError:
                value = math.nan
            if not 0 <= value < math.inf:
                raise InputError(f"its ISMRMRD header has a wrong {path}")
            return value

        def axis(name: str, step: int) -> Encoding:
            encoded = int(number(f"encodedSpace matrixSize {name}"))
            limits = (f"encodingLimits kspace_encoding_step_{step} {end}" for end in _LIMITS)
            centre, first, last = (int(number(each)) if words(each) else None for each in limits)
            return Encoding(
                encoded,
                int(number(f"reconSpace matrixSize {name}")) or encoded,
                number(f"encodedSpace fieldOfView_mm {name}"),
                number(f"reconSpace fieldOfView_mm {name}"),
                centre,
                first or 0,
                last,
            )

        needs = root.iterfind("{*}measurementInformation/{*}measurementDependency")
        return cls(
            axis("x", 0),
            axis("y", 1),
            axis("z", 2),
            words("trajectory").lower() or "cartesian",
            words("parallelImaging calibrationMode"),
            int(number("parallelImaging multiband multiband_factor")),
            words("sequenceParameters diffusionDimension", root),
            number("acquisitionSystemInformation relativeReceiverNoiseBandwidth", root) or 1.0,
            any(words("dependencyType", each).lower() == "noise" for each in needs),
        )

    def refuse_multiband(self) -> None:
        if self.multiband > 1:
            raise InputError(
                f"it is a multiband scan: each readout is the sum of {self.multiband} simultaneous "
                "slices, which csgui cannot separate"
            )
