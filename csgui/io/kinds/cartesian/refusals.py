"""Signs that k-space was not sampled on a grid, and must not be read as if it were."""

import math
import re

from csgui.errors import InputError
from csgui.io.formats.contents import Contents
from csgui.io.guess.interpretation import doubt
from csgui.io.guess.survey import Survey, peakedness

_TRAJECTORY = re.compile(r"k?_?traj\w*|k?coords?|ktraj|dcf|k[xy]", re.IGNORECASE)


def non_cartesian(evidence: str) -> InputError:
    return InputError(f"this k-space is non-Cartesian ({evidence}), so it needs --trajectory FILE")


def refuse_trajectories(contents: Contents) -> None:
    for name, entry in contents.entries.items():
        is_axis = (
            name.lower() in ("kx", "ky")
            and entry.shape
            and max(entry.shape) == math.prod(entry.shape)
        )
        if entry.is_text:
            found = re.search(
                r"(?:^|trajectory>)\s*(radial|spiral|goldenangle|other)\b", entry.text()
            )
            if found and ("header" in name or "xml" in name or _TRAJECTORY.fullmatch(name)):
                raise non_cartesian(f"its trajectory is {found[1]}")
        elif _TRAJECTORY.fullmatch(name.rpartition(".")[2]) and not is_axis:
            raise non_cartesian(f"it comes with the trajectory {name!r}")
    if re.match(r"(\S*bart )?(traj\b|nufft\b(?!.* -[ai])|phantom.* -\w*t)", contents.command):
        raise non_cartesian("BART made it on a trajectory")


def refuse_spokes(survey: Survey) -> None:
    """Cartesian k-space peaks at one point, but every radial spoke has a peak of its own."""
    if min(survey.shape[axis] for axis in survey.plane) < 8:
        return
    profiles = sorted((survey.profiles[axis] for axis in survey.plane), key=peakedness)
    if peakedness(profiles[0]) < 2 and peakedness(profiles[1]) > 100:
        raise doubt(
            "every readout has a peak of its own, as in non-Cartesian k-space",
            {
                "they are golden-angle spokes": {"trajectory": "golden-angle"},
                "they are evenly spaced spokes": {"trajectory": "radial"},
                "it is a grid all the same": {"layout": "centred"},
            },
        )
