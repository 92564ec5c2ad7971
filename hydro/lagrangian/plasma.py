"""The thermal state of the cells as flat arrays, for the parts of the solver that use NumPy."""

import numpy as np

from hydro.config.schema import Setup
from hydro.kernels.pipeline import Field
from hydro.lagrangian import layout
from hydro.lagrangian.mesh import MovingMesh
from hydro.mesh.block import BlockArray
from hydro.physics.thermal import Caloric


class Plasma:
    """One state's cells. With two temperatures, electrons and ions each have half the capacity,
    and only the electrons conduct, radiate and take up Joule heat.
    """

    def __init__(
        self, setup: Setup, mesh: MovingMesh, matter: BlockArray, state: BlockArray
    ) -> None:
        self._mesh, self._state, physics = mesh, state, setup.physics
        self.mass, self.gamma = (mesh.cells(matter, f).ravel() for f in (layout.MASS, layout.GAMMA))
        self.volume = self.read(layout.VOLUME)
        self.density, self.radiation = (
            self.mass / self.volume,
            physics.radiation.a if physics.radiation else 0.0,
        )
        self.is_split = physics.two_temperature is not None
        self.caloric = Caloric(
            (0.5 if self.is_split else 1) / (self.gamma - 1), self.radiation / self.density
        )
        """That of the part of the gas which takes up heat."""
        self.heat = self.read(layout.ELECTRON_ENERGY if self.is_split else layout.ENERGY)
        """The specific energy of that part."""
        self.other_heat = self.read(layout.ENERGY) - self.heat

    def read(self, field: Field) -> np.ndarray:
        """A copy of one field."""
        return self._mesh.cells(self._state, field).flatten()

    def write(self, field: Field, values: np.ndarray) -> None:
        """Replace one field."""
        self._mesh.cells(self._state, field)[...] = values.reshape(self._mesh.cell_shape)

    def save(self) -> None:
        """Put the energies back in the state."""
        self.write(layout.ENERGY, self.heat + self.other_heat)
        if self.is_split:
            self.write(layout.ELECTRON_ENERGY, self.heat)

    def temperatures(
        self, heat: np.ndarray, cells: np.ndarray | slice = slice(None)
    ) -> dict[str, np.ndarray]:
        """The density and temperatures that formulas see, if some cells had this heat."""
        caloric = Caloric(self.caloric.linear[cells], self.caloric.quartic[cells])
        values = {"density": self.density[cells], "temperature": caloric.temperature(heat)}
        if self.is_split:
            electrons, ions = values["temperature"], caloric.temperature(self.other_heat[cells])
            values |= {
                "temperature": (electrons + ions) / 2,
                "electron_temperature": electrons,
                "ion_temperature": ions,
            }
        return values

    def pressure(self, temperature: np.ndarray) -> np.ndarray:
        """p = ρT + aT⁴/3."""
        return Caloric(self.density, self.radiation / 3).energy(temperature)
