"""The thermal state of a cell."""

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, Record, State, pointwise
from hydro.physics.eos.general import GeneralGas
from hydro.physics.eos.ideal import IdealGas, RadiatingGas
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.eos.mixture import Mixture, OneOf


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
    means: State
    """For each other variable of the formulas: its name, and values of which it is the mean."""
    moments: State
    """For the field: a name, its moment, and its unit."""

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

    def heat_at(self, temperature: Lanes) -> Lanes:
        """The inverse."""
        return self.eos.specific_energy(self.density, temperature) / self._parts

    def capacity(self, temperature: Lanes) -> Lanes:
        """∂(m e)/∂T."""
        own = self.volume * self.eos.heat_capacity(self.density, temperature) / self._parts
        return self.whole(own)

    def variables(self, heat: Lanes) -> dict[str, Lanes]:
        """Those that formulas see, if the cell had this heat."""
        own = self.temperature(heat)
        found = {"density": self.density, "temperature": own}
        if self.electron_energy is not None:
            ions = self.temperature(self._ions_with(heat))
            found |= {"electron_temperature": own, "ion_temperature": ions}
            found["temperature"] = (own + ions) / 2
        found["pressure"] = self.eos.pressure_at(self.density, found["temperature"])
        if isinstance(
            self.eos, GeneralGas | OneOf | Mixture
        ):  # below zero temperature only this is right
            found["pressure"] = self.eos.pressure(self.density, self.density * heat)
        found |= {name: total(*values) / len(values) for name, values in self.means}
        return found | {name: moment * unit / self.volume for name, moment, unit in self.moments}

    def pressure(self) -> Lanes:
        """That of all parts."""
        return self.variables(self.heat)["pressure"]


@pointwise
def coldest(eos: EquationOfState, density: Lanes) -> Lanes | None:
    """The energy per unit mass at zero temperature, unless that is zero."""
    if isinstance(eos, IdealGas | RadiatingGas):
        return None
    return eos.least_energy(density, 0.0) / density
