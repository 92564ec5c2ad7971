"""The vacuum outside a cylinder of plasma, whose field B = I/2πr is set by a current along it."""

import math
from dataclasses import replace
from typing import NamedTuple

from hydro.errors import RunError
from hydro.formulas.units import Units
from hydro.problem.boundaries import Vacuum


class Electric(NamedTuple):
    """The state of a circuit."""

    current: float = 0.0
    voltage: float = 0.0
    heat: float = 0.0
    """In the resistor."""


class Circuit:
    """A given current, or that of a series circuit: d(LI)/dt = U − RI and C dU/dt = −I.

    L includes the vacuum's ln(wall/r)/2π. All is per unit length of the plasma.
    """

    def __init__(self, vacuum: Vacuum, units: Units) -> None:
        self._units, unit = units, units.current
        self._law = vacuum.current and vacuum.current.over(unit)
        self.elements = vacuum.circuit and replace(
            given := vacuum.circuit,
            capacitance=given.capacitance / unit**2,
            voltage=given.voltage * unit,
            inductance=given.inductance * unit**2,
            resistance=given.resistance * unit**2,
        )
        self.state = (
            Electric(0.0, self.elements.voltage) if self.elements else Electric(self.given(0.0))
        )
        self.trial = self.state
        """Within a step that may yet be refused."""

    def given(self, time: float) -> float:
        """The current, if it is given by a formula."""
        current = float(self._law({"t": time})) if self._law else 0.0
        if not math.isfinite(current):
            when = self._units.show(time)
            raise RunError(f"the current of the vacuum boundary is not finite at t = {when}")
        return current

    def inductance(self, radius: float) -> float:
        """Of the whole circuit, with the plasma's surface at this radius."""
        assert self.elements is not None
        if radius >= self.elements.wall_radius:
            raise RunError("the plasma has reached the circuit's wall_radius. Make that larger")
        return self.elements.inductance + math.log(self.elements.wall_radius / radius) / (
            2 * math.pi
        )

    def advanced(
        self, radii: tuple[float, float], time: float, dt: float
    ) -> tuple[Electric, float]:
        """The trial after the surface has moved between these radii, and the force on it.

        With time-centred I and U the circuit loses exactly I I' ΔL/2, which is that force's work.
        """
        (old, new), (current, voltage, heat) = radii, self.trial
        if elements := self.elements:
            drag = dt * (elements.resistance + dt / (2 * elements.capacitance)) / 2
            after = ((self.inductance(old) - drag) * current + dt * voltage) / (
                self.inductance(new) + drag
            )
            mean = (current + after) / 2
            voltage -= dt * mean / elements.capacitance
            state = Electric(after, voltage, heat + dt * elements.resistance * mean**2)
        else:
            state = Electric(self.given(time + dt))
        growth = (new - old) / old
        return state, -current * state.current * (math.log1p(growth) / growth if growth else 1) / (
            4 * math.pi * old
        )

    def columns(self, radius: float) -> dict[str, float]:
        """For the history."""
        current, voltage, heat = self.state
        columns = {"radius": radius, "current": current * self._units.current}
        if self.elements:
            energy = (
                self.inductance(radius) * current**2 + self.elements.capacitance * voltage**2
            ) / 2
            columns |= {
                "voltage": voltage / self._units.current,
                "circuit_energy": energy,
                "circuit_heat": heat,
            }
        return columns
