"""The values of derived fields, and of formulas, in a snapshot. See `hydro.problem.derived`."""

import copy
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from hydro.errors import SetupError
from hydro.formulas.dimensions import LENGTH, NUMBER, Dimension, dimension_of
from hydro.formulas.expression import Formula
from hydro.formulas.measures import Measurer
from hydro.formulas.parser import Parser, Vocabulary
from hydro.mesh.grid import FACE_FIELD, MAGNETIC_FIELD, VELOCITY, components_of
from hydro.mesh.metric import Metric
from hydro.names import match, quote, unknown
from hydro.problem.derived import DerivedFields
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot, has_bodies

NEIGHBOURS = "(neighbours)"
"""What a slice or a projection has `left_out`."""
_NO_TEMPERATURE = "this run has no temperature, since its setup has no mean_molecular_weight"


def _vector(snapshot: Snapshot, name: str) -> list[np.ndarray]:
    zero = np.zeros_like(snapshot["volume"])
    return [snapshot.fields.get(f"{name}_{c}", zero) for c in snapshot.grid.components]


def _size(vector: Iterable[np.ndarray]) -> np.ndarray:
    return np.sqrt(sum(part**2 for part in vector))


def scale_factor(snapshot: Snapshot, direction: int) -> np.ndarray:
    """The length of a unit step in a coordinate, in each cell."""
    grid = snapshot.grid
    if snapshot.deformation:
        return snapshot["r"] ** grid.powers(direction)[0] if "r" in list(snapshot) else np.ones(())
    if isinstance(snapshot, RefinedSnapshot):
        pairs = zip(grid.axes, grid.powers(direction), strict=True)
        return math.prod((a.scale(snapshot[a.name]) ** p for a, p in pairs if p), start=np.ones(()))
    found = (metric := Metric(grid)).values(metric.length(direction), snapshot.box)
    return found.reshape(found.shape[: len(grid.axes)])


def _slope_in_blocks(snapshot: RefinedSnapshot, values: np.ndarray, axis: int) -> np.ndarray:
    """Of second order, but one-sided at the blocks' edges."""
    if not snapshot.grid.resolves(axis):
        return 0 * values
    rises, runs = (
        np.gradient(snapshot.by_block(one), axis=1 + axis, edge_order=2)
        for one in (values, snapshot[snapshot.grid.axes[axis].name])
    )
    return snapshot.flat(rises / runs) / scale_factor(snapshot, axis)


def _gradient(snapshot: Snapshot, values: np.ndarray) -> list[np.ndarray]:
    """Three derivatives by centred differences; on a moving mesh, through its Jacobian."""

    def slopes(field: np.ndarray) -> list[np.ndarray]:
        return [
            np.gradient(field, axis=n) if size > 1 else 0 * field
            for n, size in enumerate(field.shape)
        ]

    if isinstance(snapshot, RefinedSnapshot):
        return [_slope_in_blocks(snapshot, values, n) for n in range(3)]
    axes, logical = snapshot.grid.axes, slopes(values)
    if snapshot.deformation and min(values.shape) > 1:
        jacobian = np.moveaxis(np.array([slopes(snapshot[a.name]) for a in axes]), (0, 1), (-1, -2))
        found = list(
            np.moveaxis(np.linalg.solve(jacobian, np.stack(logical, -1)[..., None])[..., 0], -1, 0)
        )
    else:
        found = [
            np.gradient(
                values,
                axis.centre(np.array(snapshot.box[n])),
                axis=n,
                edge_order=2 if axis.cells > 2 else 1,
            )
            / scale_factor(snapshot, n)
            if axis.cells > 1
            else 0 * values
            for n, axis in enumerate(axes)
        ]
    return found + [0 * values] * (3 - len(axes))


def _curl(snapshot: Snapshot, name: str, direction: str) -> np.ndarray:
    """One component. By default it is that normal to a plane or along z; in 3-D the size.

    In r-z that is the azimuthal one for velocity, but the axial one for a current, as in a pinch.
    """
    grid, vector = snapshot.grid, _vector(snapshot, name)

    def slope(component: int, along: int) -> np.ndarray:
        scale = scale_factor(snapshot, component % 3)
        return _gradient(snapshot, scale * vector[component % 3])[along % 3] / scale

    def part(n: int) -> np.ndarray:
        return grid.handedness * (slope(n + 2, n + 1) - slope(n + 1, n + 2))

    if direction:
        return part(grid.components.index(direction))
    is_axial = name == MAGNETIC_FIELD or len(grid.axes) == 1
    if grid.components[1] == "z" and grid.geometry == "cylindrical" and is_axial:
        return slope(2, 0)
    if len(grid.axes) == 3:
        return _size(map(part, range(3)))
    is_from_above = grid.components[1] == "phi"  # at the equator θ points down
    return part(2) * (grid.handedness if is_from_above else 1)


def _schlieren(snapshot: Snapshot) -> np.ndarray:
    is_water = "density" not in snapshot.fields
    steepness = _size(
        _gradient(snapshot, snapshot["depth"] if is_water else np.log(snapshot["density"]))
    )
    if has_bodies(snapshot):  # their surfaces would be the steepest of all
        steepness *= _size(_gradient(snapshot, 1.0 * (snapshot["solid"] == 1))) == 0
    return np.exp(-15 * steepness / (steepness.max() or 1))


def _divergence(snapshot: Snapshot) -> np.ndarray:
    """Σ (1/A) ∂(A v)/∂s, with A the area across each direction."""
    scales, found = [scale_factor(snapshot, n) for n in range(3)], np.zeros(())
    for n, speed in enumerate(_vector(snapshot, VELOCITY)[: len(snapshot.grid.axes)]):
        area = scales[n - 1] * scales[n - 2]
        steepening = _gradient(snapshot, area + 0 * speed)[n] / area
        found = found + _gradient(snapshot, speed)[n] + speed * steepening
    return found


def _from_derivatives(snapshot: Snapshot, name: str, of: str) -> np.ndarray:
    if name in ("schlieren", "divergence"):
        return _schlieren(snapshot) if name == "schlieren" else _divergence(snapshot)
    unit = snapshot.units.current / snapshot.units.field if of == MAGNETIC_FIELD else 1
    return unit * _curl(snapshot, of, name.partition("_")[2])


def derived_in(snapshot: Snapshot) -> DerivedFields:
    """The table of a snapshot's run."""
    grid, is_gas = snapshot.grid, not (snapshot.is_liquid or snapshot.distributions)
    stored, axes = [*snapshot.fields, *snapshot.left_out], [axis.name for axis in grid.axes]
    return DerivedFields(stored, grid.geometry, axes, snapshot.units, is_gas)


def _known(snapshot: Snapshot) -> list[str]:
    names = [*snapshot, *derived_in(snapshot), *snapshot.left_out]
    return [name for name in dict.fromkeys(names) if name != NEIGHBOURS]


def _lies_in_slice(snapshot: Snapshot, name: str) -> bool:
    """Whether a field's derivatives do. A curl's component has none along its own direction."""
    across = [axis.name for axis in snapshot.grid.axes if axis.cells == 1]
    return name == "schlieren" or across == [name.partition("_")[2]]


def _named(snapshot: Snapshot, name: str) -> np.ndarray:
    if name in list(snapshot):
        return snapshot[name]
    table = derived_in(snapshot)
    needs = table.needs(name) if name in table else {name}
    if missing := sorted(needs.intersection(snapshot.left_out)):
        raise SetupError(f"{name} is not to be had, since output.fields has left out {missing[0]}")
    if table[name].of and NEIGHBOURS in snapshot.left_out and not _lies_in_slice(snapshot, name):
        raise SetupError(f"{name} takes derivatives, and a slice has none across itself")
    if of := table[name].of:
        return _from_derivatives(snapshot, name, of)
    found = table.formula(name, snapshot.gamma)({one: snapshot[one] for one in needs})
    return _in_all_cells(snapshot, found)


def _in_all_cells(snapshot: Snapshot, values: np.ndarray) -> np.ndarray:
    shape = snapshot[snapshot.grid.axes[0].name].shape
    return values if values.shape == shape else np.broadcast_to(values, shape).copy()


def _formula_of(snapshot: Snapshot, text: str) -> Formula:
    if snapshot.units and "temperature" not in _known(snapshot) and "temperature" in text:
        raise SetupError(_NO_TEMPERATURE)
    constants = {"pi": math.pi, "gamma": snapshot.gamma}
    variables, more = [*_known(snapshot), "t"], Vocabulary(units=snapshot.units)
    try:
        return Parser(text, constants, variables, more=more).formula
    except ValueError as error:
        raise SetupError(f"in {quote(text)}: {error}") from None


def names_in(snapshot: Snapshot, wanted: str) -> set[str]:
    """The fields that a name or a formula has."""
    name = match(wanted, _known(snapshot))
    return {name} if name else _formula_of(snapshot, wanted).variables - {"t"}


def field_of(snapshot: Snapshot, wanted: str) -> tuple[str, np.ndarray]:
    """The proper name and the values of a stored or derived field, or of a formula of those.
    Raises SetupError.
    """
    with np.errstate(all="ignore"):
        if name := match(wanted, known := _known(snapshot)):
            return name, _named(snapshot, name)
        if snapshot.units and match(wanted, ["temperature"]):
            raise SetupError(_NO_TEMPERATURE)
        if not isinstance(wanted, str) or re.fullmatch(r"[^\W\d][\w ]*", wanted):
            raise SetupError(unknown("field", wanted, known))
        formula = _formula_of(snapshot, wanted)
        values: dict[str, Any] = {n: _named(snapshot, n) for n in formula.variables - {"t"}}
        return formula.text, _in_all_cells(snapshot, formula(values | {"t": snapshot.time}))


def dimension_in(snapshot: Snapshot, name: str) -> Dimension:
    """That of anything that `field_of` names. A volume is per unit length of each axis not in use,
    and a formula whose dimensions do not fit is a plain number.
    """
    grid, table = snapshot.grid, derived_in(snapshot)
    if name in snapshot.dimensions:
        return snapshot.dimensions[name]
    if name == "volume":
        axes = [axis.name for axis in grid.axes]
        counts = {"cartesian": len(axes), "cylindrical": 2 + ("z" in axes), "spherical": 3}
        return LENGTH ** counts[grid.geometry]
    if name in table:
        return table[name].dimension
    if name in list(snapshot) or name.isidentifier() or not snapshot.units:
        return dimension_of(name)
    formula = _formula_of(snapshot, name)
    known = {one: dimension_in(snapshot, one) for one in formula.variables}
    try:
        return Measurer(snapshot.units, lambda _: None, known).of(formula.tree).dimension
    except ValueError:
        return NUMBER


def is_magnetised(snapshot: Snapshot) -> bool:
    """Whether it has a magnetic field."""
    return bool(components_of(MAGNETIC_FIELD, snapshot.fields))


def with_only(snapshot: Snapshot, wanted: Iterable[str]) -> Snapshot:
    """The same with these fields or vectors alone, or those from which they follow."""
    table, kept = derived_in(snapshot), {"solid", "gamma"}
    for name in wanted:
        kept |= (
            table.needs(name) if name in table else {name, *components_of(name, snapshot.fields)}
        )
    kept |= {name.replace(MAGNETIC_FIELD, FACE_FIELD) for name in kept}
    if isinstance(snapshot, RefinedSnapshot):  # its means go by mass
        kept.add("density")
    found = copy.copy(snapshot)
    found.fields = {name: values for name, values in snapshot.fields.items() if name in kept}
    found.first_faces = snapshot.first_faces if kept >= snapshot.first_faces.keys() else {}
    found.left_out = tuple(name for name in snapshot.fields if name not in kept)
    return found
