"""The instruments. A new one is a file beside this and a line in `SIMULATIONS`."""

from csgui.data.instrument import Simulation
from csgui.instruments import camera, ct, grid
from csgui.instruments.mri import noncartesian
from solvers import Option

# What can be simulated on a picture, by the name that `sensing` takes.
SIMULATIONS: dict[str, Simulation] = {
    each.name: each
    for each in (
        *grid.SIMULATIONS,
        noncartesian.spokes,
        ct.projections,
        camera.blocks,
    )
}


def instrument_options() -> dict[str, Option]:
    """The simulations' own options, such as the arc of a CT scan."""
    return {option.name: option for each in SIMULATIONS.values() for option in each.options}
