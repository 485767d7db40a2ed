"""The instruments. A new one is a file beside this, written against `base`, and a line below."""

from csgui.experiment.instruments import camera, coils, grid, off_grid, tomography
from csgui.experiment.instruments.base import Simulation

_INSTRUMENTS = (
    grid,
    coils,
    off_grid,
    tomography,
    camera,
)

# What can be simulated on a picture, by the name that `sensing` takes.
SIMULATIONS: dict[str, Simulation] = {
    name: simulation
    for module in _INSTRUMENTS
    for name, simulation in getattr(module, "SIMULATIONS", {}).items()
}
