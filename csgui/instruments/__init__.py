"""The instruments. A new one is a file beside this and a line in `SIMULATIONS`."""

from typing import Any, NoReturn, cast

import numpy as np

from csgui.data.instrument import Simulation
from csgui.errors import InputError
from csgui.instruments import blur, camera, ct, custom, grid
from csgui.instruments.mri import noncartesian
from csgui.settings.own_priors import is_operator
from solvers import Option
from solvers.declaration import Named

# What can be simulated on a picture, by the name that `sensing` takes.
SIMULATIONS: dict[str, Simulation] = {
    each.name: each
    for each in (
        *grid.SIMULATIONS,
        noncartesian.spokes,
        ct.projections,
        camera.blocks,
        blur.blur,
    )
}


def instrument_options() -> dict[str, Option]:
    """The built-in simulations' own options, such as the arc of a CT scan."""
    ours = (each for each in SIMULATIONS.values() if not each.is_users)
    return {option.name: option for each in ours for option in each.options}


def find_simulation(name: str) -> Simulation:
    """For a name that only a saved experiment knows, a stand-in that cannot be built."""
    if isinstance(name, Named):
        return cast(Simulation, name.declared)

    def refuse(*_: object) -> NoReturn:
        raise InputError(f"the instrument {name} is not loaded")

    return SIMULATIONS.get(name) or Simulation(name, name, "Not loaded.", refuse, is_users=True)


def as_sensing(value: Any, keeps_arrays: bool = False) -> Any:
    """The name of an instrument. For one that is in no table, the name carries its declaration."""
    if is_operator(value) and not (keeps_arrays and isinstance(value, np.ndarray)):
        operator = value
        value = custom.instrument(custom.UNNAMED)(lambda shape: operator)
    if not isinstance(value, Simulation):
        return value
    known = SIMULATIONS.get(value.name)
    if known and known is not value and not known.is_users:
        raise InputError(f"{value.name} is the name of a built-in instrument")
    return value.name if known is value else Named(value.name, value)


def users_options(keywords: dict[str, Any]) -> set[str]:
    """The names of the options of a user's instrument, if the keywords choose one."""
    names = (as_sensing(keywords.get(key), True) for key in ("sensing", "operator"))
    chosen = (find_simulation(name) for name in names if isinstance(name, str))
    return {option.name for each in chosen if each.is_users for option in each.options}
