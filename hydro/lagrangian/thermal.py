"""The thermal state of a cell."""

import numpy as np

from hydro.kernels.lanes import Lanes, Record
from hydro.kernels.pipeline import Field, Pipeline, stored
from hydro.lagrangian import layout
from hydro.lagrangian.domain import Domain
from hydro.mesh.block import BlockArray
from hydro.physics.eos.interface import EquationOfState


class Thermal(Record):
    """With two temperatures, electrons and ions each have half the capacity, and only the
    electrons conduct, radiate and take up Joule heat. `heat` is the specific energy of that part.
    """

    mass: Lanes
    volume: Lanes
    energy: Lanes
    electron_energy: Lanes | None
    sharing: Lanes | None
    """What the ions gain with each unit of `heat`, if they exchange it fast."""
    eos: EquationOfState

    @property
    def density(self) -> Lanes:
        """m/V."""
        return self.mass / self.volume

    @property
    def heat(self) -> Lanes:
        """As it is stored."""
        return self.energy if self.electron_energy is None else self.electron_energy

    @property
    def _parts(self) -> int:
        return 1 if self.electron_energy is None else 2

    def whole(self, gain: Lanes) -> Lanes:
        """What all parts gain when `heat` gains this."""
        return gain if self.sharing is None else gain * (1 + self.sharing)

    def _ions_with(self, heat: Lanes) -> Lanes:
        own = self.energy - self.heat
        return own if self.sharing is None else own + self.sharing * (heat - self.heat)

    def energy_with(self, heat: Lanes) -> Lanes:
        """The whole specific energy, if the cell had this heat."""
        return heat if self.electron_energy is None else heat + self._ions_with(heat)

    def temperature(self, heat: Lanes) -> Lanes:
        """That of a part with this specific energy."""
        return self.eos.temperature_from(self.density, self._parts * heat)

    def capacity(self, temperature: Lanes) -> Lanes:
        """∂(m e)/∂T."""
        own = self.volume * self.eos.heat_capacity(self.density, temperature) / self._parts
        return self.whole(own)

    def variables(self, heat: Lanes) -> dict[str, Lanes]:
        """The density and temperatures that formulas see, if the cell had this heat."""
        own = self.temperature(heat)
        if self.electron_energy is None:
            return {"density": self.density, "temperature": own}
        ions = self.temperature(self._ions_with(heat))
        both = {"electron_temperature": own, "ion_temperature": ions}
        return {"density": self.density, "temperature": (own + ions) / 2, **both}

    def pressure(self) -> Lanes:
        """That of all parts."""
        return self.eos.pressure_at(self.density, self.variables(self.heat)["temperature"])


(SHARING,) = stored("sharing", 1)


def thermal_fields(domain: Domain, shared: bool = False) -> Thermal:
    """Those of `state`, for pipelines. One that is `shared` is for changing the heat."""
    electrons = layout.ELECTRON_ENERGY if domain.setup.physics.two_temperature else None
    sharing = SHARING if electrons and shared else None
    return Thermal(layout.MASS, layout.VOLUME, layout.ENERGY, electrons, sharing, domain.eos)


def thermal_arrays(domain: Domain, state: BlockArray) -> Thermal:
    """The same as arrays."""

    def view(field: Field) -> np.ndarray:
        return domain.mesh.cells(state if field in layout.STATE else domain.matter, field)

    *fields, _ = thermal_fields(domain)
    eos = domain.setup.physics.eos.replace(gamma=view(layout.GAMMA))
    return Thermal(*(field and view(field) for field in fields), eos)


def store_heat(pipeline: Pipeline, cell: Thermal, heat: Field) -> None:
    """Write another heat for the cells to `state`."""
    pipeline.store(layout.ENERGY, pipeline.map(Thermal.energy_with, cell, heat))
    if cell.electron_energy:
        pipeline.store(layout.ELECTRON_ENERGY, heat)
