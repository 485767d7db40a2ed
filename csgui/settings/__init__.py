"""Every setting, declared once: how to read, what to measure, and how to reconstruct."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from csgui.settings.declaration import Setting
from csgui.settings.reading import Reading
from csgui.settings.recipe import Recipe
from csgui.settings.sampling import Sampling

GROUPS = Reading, Sampling, Recipe


def all_settings() -> dict[str, Setting]:
    return {name: each for group in GROUPS for name, each in group.declared().items()}


@dataclass(frozen=True)
class Settings:
    """What a user gave. `sampling` and `recipe` hold only that, as keywords of their classes.

    The rest is settled later: a saved experiment has a sampling of its own, and the default solver
    depends on the measurements.
    """

    reading: Reading = field(default_factory=Reading)
    sampling: Mapping[str, Any] = field(default_factory=dict)
    recipe: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        keywords: Mapping[str, Any],
        options: Mapping[str, Any] | None = None,
        of_instrument: Collection[str] = (),
    ) -> "Settings":
        """Sort the keywords. `options` are those of the solver and the prior."""
        given = {name: value for name, value in keywords.items() if value is not None}
        reading, sampling, recipe = (
            {name: given[name] for name in group.declared() if name in given} for group in GROUPS
        )
        if own := tuple((name, given[name]) for name in of_instrument if name in given):
            sampling["options"] = own
        return cls(Reading(**reading), sampling, recipe | {"options": options})
