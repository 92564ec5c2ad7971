"""Several materials in one cell, at one pressure (Allaire, Clerc and Kokh 2002): the energy is
E = Σ α_k E_k(ρ_k, p), where α is a material's share of the volume.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from hydro.kernels.common import largest, smallest, total
from hydro.kernels.lanes import Lanes, Mask, Record, State, iterate, maximum, pointwise, where
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.eos.stiffened import Tangent

TRACE = 1e-13
"""A fraction below this is no part of an interface."""
ROUND_OFF = 1e-15
"""By this much a fraction may be negative."""
_NEGLIGIBLE = 1e-6
"""A material with less of the volume is left out if it has no state at the cell's pressure."""


class Heat(Record):
    """A material's energy per unit volume near one state: E = ap + b + qρ."""

    a: Lanes
    b: Lanes
    q: Lanes
    outside: Lanes


@pointwise
def _heat_of(eos: Any) -> Heat:
    """That of an ideal or stiffened gas, or of a `Tangent`."""
    a = 1 / (eos.gamma - 1)
    b = 0.0 if eos.tension is None else a * eos.gamma * eos.tension
    return Heat(a, b, getattr(eos, "offset", 0.0), getattr(eos, "outside", 0.0))


@pointwise
def mixed(heats: State, fractions: State, shares: State) -> Tangent:
    """The stiffened gas that the materials make, with these shares of the volume and the mass."""
    a, b, q, outside = (State(*column) for column in zip(*heats, strict=True))
    a, b = total(*(fractions * a)), total(*(fractions * b))
    is_outside = largest(where(fractions > 0.5, outside, 0.0))
    return Tangent(1 + 1 / a, 1.0, b / (a + 1), total(*(shares * q)), is_outside)


@pointwise
def impurity(fractions: State) -> Lanes:
    """The share of all materials but the most abundant."""
    return total(*fractions) - largest(fractions)


class Mixture(EquationOfState):
    """Its temperature is the mean by mass. Its own gamma means nothing."""

    parts: State
    masses: State
    """α_k ρ_k, of which only the ratios count."""
    fractions: State

    is_costly = True

    def shares(self) -> State:
        """Those of the mass."""
        masses = maximum(self.masses, 0.0)
        return masses * (1 / total(*masses))

    def _each(self, density: Lanes, find: Callable[[Any, Lanes], Any], absent: Any) -> State:
        """`find(part, its density)`, for the materials that the cell has."""
        found = []
        for part, share, own in zip(self.parts, self.shares(), self.fractions, strict=True):
            is_there = (own > TRACE) & (share > 0)
            value = where(is_there, density * share / maximum(own, TRACE), density)
            found.append(where(is_there, partial(find, part, value), absent))
        return State(*found)

    def _heats(self, density: Lanes, near: Callable[[Any, Lanes], Any]) -> State:
        def find(part: Any, own: Lanes) -> Heat:
            return _heat_of(near(part, own)) if part.is_costly else absent

        absent = Heat(0.0, 0.0, 0.0, 0.0)
        rows = zip(self.parts, self._each(density, find, absent), self.fractions, strict=True)
        return State(
            *(
                where((heat.a > 0) | (own > _NEGLIGIBLE), heat, absent)
                if part.is_costly
                else _heat_of(part)
                for part, heat, own in rows
            )
        )

    def _heats_at(self, density: Lanes, pressure: Lanes) -> State:
        return self._heats(density, lambda part, own: part.near(own, pressure))

    def resolved(self, density: Lanes, energy: Lanes) -> tuple[Lanes, Tangent, State]:
        """`linearised`, and each material's `Heat`. It is Newton's method, from the state in which
        all have the same energy per unit mass.
        """

        def solved(heats: State) -> State:
            near = mixed(heats, self.fractions, self.shares())
            return State(near.pressure(density, energy), near, heats)

        def newton(old: State) -> tuple[State, Mask]:
            new = solved(self._heats_at(density, old[0]))
            return new, abs(new[0] - old[0]) > 1e-9 * (abs(new[0]) + abs(new[1].stiffness))

        specific = energy * (1 / density)
        found = solved(
            self._heats(density, lambda one, own: one.linearised(own, own * specific)[1])
        )
        if any(part.is_costly for part in self.parts):
            found = iterate(newton, found, impurity(self.fractions) > TRACE, 30)
        least = smallest(State(*self.fractions, *(self.masses * (1 / density))))
        holds = (least >= -ROUND_OFF) & (found[1].gamma > 1)
        return where(holds, found[0], math.nan), found[1], found[2]

    def linearised(self, density: Lanes, energy: Lanes) -> tuple[Lanes, EquationOfState]:
        return self.resolved(density, energy)[:2]

    def near(self, density: Lanes, pressure: Lanes) -> EquationOfState:
        return mixed(self._heats_at(density, pressure), self.fractions, self.shares())

    def pressure(self, density: Lanes, energy: Lanes) -> Lanes:
        return self.resolved(density, energy)[0]

    def energy(self, density: Lanes, pressure: Lanes) -> Lanes:
        return self.near(density, pressure).energy(density, pressure)

    def bulk_modulus(self, density: Lanes, pressure: Lanes) -> Lanes:
        return self.near(density, pressure).bulk_modulus(density, pressure)

    def moduli(self, density: Lanes, pressure: Lanes) -> State:
        """Each material's own bulk modulus; zero for one that the cell lacks."""
        return self._each(density, lambda part, own: part.bulk_modulus(own, pressure), 0.0)

    def grueneisen(self, density: Lanes, pressure: Lanes) -> Lanes:
        return self.near(density, pressure).gamma - 1

    def least_energy(self, density: Lanes, margin: Lanes) -> Lanes:
        """Above each material's own, unless they are all stiffened gases, which can share one."""
        if not any(part.is_costly for part in self.parts):
            near = mixed(self._heats_at(density, 0.0), self.fractions, self.shares())
            return near.least_energy(density, margin + 1e-14 * near.stiffness)
        each = self._each(density, lambda part, own: part.least_energy(own, margin), 0.0)
        return total(*(self.fractions * each))

    def _warmth(self, density: Lanes, pressure: Lanes) -> State:
        """T, and ∂T/∂p."""

        def find(part: Any, own: Lanes) -> State:
            temperature = part.temperature(own, pressure)
            capacity = part.heat_capacity(own, temperature)
            found = State(temperature, 1 / (part.grueneisen(own, pressure) * capacity))
            return where(found[1] > 0, found, 0.0)

        return total(*(self.shares() * self._each(density, find, State(0.0, 0.0))))

    def temperature(self, density: Lanes, pressure: Lanes) -> Lanes:
        return self._warmth(density, pressure)[0]

    def pressure_at(self, density: Lanes, temperature: Lanes) -> Lanes:
        def newton(pressure: Lanes) -> tuple[Lanes, Mask]:
            found, slope = self._warmth(density, pressure)
            new = pressure + (temperature - found) / slope
            return new, abs(temperature - found) > 1e-9 * abs(temperature)

        each = self._each(density, lambda part, own: part.pressure_at(own, temperature), 0.0)
        first = total(*(self.fractions * each))
        if not any(part.is_costly for part in self.parts):
            return newton(first)[0]
        return iterate(newton, first, impurity(self.fractions) > TRACE, 30)

    def heat_capacity(self, density: Lanes, temperature: Lanes) -> Lanes:
        pressure = self.pressure_at(density, temperature)
        return 1 / (self.grueneisen(density, pressure) * self._warmth(density, pressure)[1])


def mixture_of(parts: Sequence[EquationOfState], materials: Any) -> Mixture:
    """From the masses and then the fractions."""
    return Mixture(
        1.0,
        parts[-1].gas_constant,
        State(*parts),
        *(State(*half) for half in (materials[: len(parts)], materials[len(parts) :])),
    )


class OneOf(EquationOfState):
    """A cell of one material, whose fraction is 1. Its own gamma means nothing."""

    parts: State
    fractions: State

    def _own(self, name: str, *arguments: Lanes) -> Any:
        found: Any = State(math.nan, math.nan) if name == "compressed" else math.nan
        for part, fraction in zip(self.parts, self.fractions, strict=True):
            found = where(fraction > 0, partial(getattr(part, name), *arguments), found)
        return found


def _delegate(name: str) -> None:
    setattr(OneOf, name, lambda self, *arguments: self._own(name, *arguments))


for _name in (
    *("pressure", "energy", "temperature", "pressure_at", "bulk_modulus", "grueneisen"),
    *("density_at", "specific_energy", "temperature_from", "heat_capacity", "compressed"),
    *("least_energy", "is_outside"),
):
    _delegate(_name)
