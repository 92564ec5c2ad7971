"""The fields that follow from the stored ones: one table for snapshots, pictures, exports, the
history and refinement.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from hydro.formulas.dimensions import (
    CURRENT,
    DENSITY,
    LENGTH,
    MAGNETIC,
    NUMBER,
    PRESSURE,
    RATE,
    SPEED,
    TEMPERATURE,
    Dimension,
)
from hydro.formulas.expression import Formula, substituted
from hydro.formulas.parser import Parser
from hydro.formulas.units import Units
from hydro.mesh.grid import MAGNETIC_FIELD, VELOCITY, components_along, components_of


class Derived(NamedTuple):
    """A row of the table."""

    dimension: Dimension
    text: str = ""
    """Its formula, of the stored fields and the rows above. One that has none takes derivatives."""
    of: str = ""
    """The field or vector whose derivatives those are."""


def _squares(names: Sequence[str]) -> str:
    return f"({' + '.join(f'{name}^2' for name in names)})"


def _places(axes: Sequence[str]) -> Iterator[tuple[str, Derived]]:
    lengths = [name for name in axes if name not in ("theta", "phi")]
    yield "radius", Derived(LENGTH, f"sqrt{_squares(lengths)}")
    if "theta" in axes:
        yield "z", Derived(LENGTH, "r * cos(theta)")
    if "phi" in axes:
        arm = "r * sin(theta)" if "theta" in axes else "r"
        yield "x", Derived(LENGTH, f"{arm} * cos(phi)")
        yield "y", Derived(LENGTH, f"{arm} * sin(phi)")


def _of_motion(
    fields: Collection[str], axes: Sequence[str], directions: Sequence[str]
) -> Iterator[tuple[str, Derived]]:
    speeds = components_of(VELOCITY, fields)
    yield "speed", Derived(SPEED, f"sqrt{_squares(speeds)}")
    outward = " + ".join(f"{n} * velocity_{n}" for n in axes if n not in ("theta", "phi"))
    yield "radial_velocity", Derived(SPEED, f"where(radius > 0, ({outward}) / radius, 0)")
    if "density" in fields:
        yield "kinetic_energy", Derived(PRESSURE, f"density * {_squares(speeds)} / 2")
        for name in speeds:
            yield name.replace(VELOCITY, "momentum"), Derived(DENSITY * SPEED, f"density * {name}")
    for name in ("divergence", "vorticity", *(f"vorticity_{one}" for one in directions)):
        yield name, Derived(RATE, of=VELOCITY)
    yield "schlieren", Derived(NUMBER, of="density" if "density" in fields else "depth")


def _of_gas(fields: Collection[str], units: Units) -> Iterator[tuple[str, Derived]]:
    if not units:
        yield "temperature", Derived(TEMPERATURE, "pressure / density")
    if "sound_speed" not in fields:
        yield "sound_speed", Derived(SPEED, "sqrt(gamma * pressure / density)")
        yield "entropy", Derived(NUMBER, "log(pressure) - gamma * log(density)")
    yield "mach", Derived(NUMBER, "speed / sound_speed")


def _of_field(parts: Sequence[str], directions: Sequence[str]) -> Iterator[tuple[str, Derived]]:
    yield "field_strength", Derived(MAGNETIC, f"sqrt{_squares(parts)}")
    yield "magnetic_pressure", Derived(PRESSURE, "(field_strength / unit)^2 / 2")
    yield "beta", Derived(NUMBER, "pressure / magnetic_pressure")
    yield "alfven_speed", Derived(SPEED, "field_strength / unit / sqrt(density)")
    yield "alfven_mach", Derived(NUMBER, "speed / alfven_speed")
    for name in ("current", *(f"current_{one}" for one in directions)):
        yield name, Derived(CURRENT / LENGTH**2, of=MAGNETIC_FIELD)


class DerivedFields(dict[str, Derived]):
    """Those that a run with these stored fields has. A stored field keeps its name."""

    def __init__(
        self,
        fields: Collection[str],
        geometry: str,
        axes: Sequence[str],
        units: Units,
        is_gas: bool,
    ) -> None:
        directions, rows = components_along(geometry, axes), list(_places(axes))
        if f"{VELOCITY}_{axes[0]}" in fields:
            rows += _of_motion(fields, axes, directions)
        if is_gas and "pressure" in fields:
            rows += _of_gas(fields, units)
            if parts := components_of(MAGNETIC_FIELD, fields):
                rows += _of_field(parts, directions)
        self._rows, self._fields, self._units = dict(rows), [*fields, *axes], units
        super().__init__((name, row) for name, row in rows if name not in self._fields)

    def formula(self, name: str, gamma: float) -> Formula:
        """That of a row which has one, in terms of the stored fields alone."""
        names = [*self._rows, *self._fields]
        constants = {"gamma": gamma, "unit": self._units.field}
        variables = [one for one in names if one != "unit"]
        found = Parser(self._rows[name].text, constants, variables).formula
        # A tracer may have taken a row's name. The two that a gas may store are not tracers.
        rows = found.variables & self._rows.keys() - {"temperature", "sound_speed"}.difference(self)
        trees = {one: self.formula(one, gamma).tree for one in rows}
        return found.with_tree(substituted(found.tree, trees))

    def needs(self, name: str) -> set[str]:
        """The stored fields and coordinates from which one follows."""
        if of := self[name].of:
            return set(components_of(of, self._fields) or [of])
        return self.formula(name, 1.0).variables
