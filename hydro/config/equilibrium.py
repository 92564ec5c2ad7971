"""The rules of `grad_shafranov`, and the initial fields that it gives."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from hydro.config.scope import ReadSection, Scope, peek
from hydro.config.values import Draft
from hydro.errors import SetupError
from hydro.formulas.dimensions import Dimension
from hydro.formulas.expression import (
    Constant,
    Formula,
    Node,
    Variable,
    call,
)
from hydro.numerics.riemann import SPLIT_FLUX
from hydro.problem.complaints import Complaints, raise_any
from hydro.problem.equilibrium import FLUX, KEY, NORMALISED, Equilibrium, GradShafranov
from hydro.problem.mesh import MeshAxis
from hydro.problem.setup import Setup

_LEAST_CELLS = 4


def read_of_flux(raw: Any, scope: Scope, unit: Dimension) -> Formula:
    """A profile."""
    return scope.formula(raw, (FLUX, NORMALISED), unit=unit, on_arrays=True)


def _read(raw: Mapping[str, Any], scope: Scope, read_section: ReadSection) -> Equilibrium:
    def error(message: str) -> SetupError:
        (problems := scope.problems.fresh()).add((KEY,), message)
        return problems.error()

    keys, axes = read_section(GradShafranov, peek(raw, KEY), scope), []
    for name in "rz":
        cells = {key: peek(raw, "mesh", name, key) for key in ("range", "cells", "spacing")}
        axes.append(read_section(MeshAxis, cells, scope).laid_out(name))
    return Equilibrium(keys, axes[0], axes[1], scope.units, error)


def attach_equilibrium(raw: Mapping[str, Any], scope: Scope, read_section: ReadSection) -> None:
    """Let the scope know it, and the two fluxes."""
    if peek(raw, KEY) is not None:
        scope.equilibrium.add(KEY, partial(_read, raw, scope, read_section))
        scope.fluxes = (FLUX, NORMALISED)


def complete_equilibrium(keys: Draft, scope: Scope) -> Complaints:
    """It is a state of MHD about an axis."""
    is_toroidal = scope.geometry == "cylindrical" and {"r", "z"} <= set(scope.coordinates)
    rules = [
        (scope.equations != "mhd", "needs physics.equations: mhd"),
        (not is_toroidal, "needs a cylindrical mesh with the axes r and z"),
        (scope.is_barotropic, "needs a gas with a pressure of its own, so not a barotropic one"),
    ]
    return [((), message) for is_broken, message in rules if is_broken]


def equilibrium_fields(scope: Scope) -> dict[str, Formula]:
    """p, A_φ = ψ/r and B_φ = F/r, if the setup has an equilibrium. Raises ValueError."""
    if not scope.fluxes:
        return {}
    keys, radius = scope.equilibrium[KEY].keys, Variable("r")

    def over_radius(tree: Node) -> Formula:
        off_axis = call(">", radius, Constant(0.0))
        return Formula(
            KEY, call("where", off_axis, call("/", tree, radius), Constant(0.0)), frozenset()
        )

    found = {"pressure": keys.pressure, "vector_potential_phi": over_radius(Variable(FLUX))}
    if keys.poloidal_current:
        found["magnetic_field_phi"] = over_radius(keys.poloidal_current.tree)
    return {name: scope.with_fluxes(formula) for name, formula in found.items()}


def added(balanced: Mapping[str, Formula], given: Mapping[str, Any]) -> dict[str, Any]:
    """A field that `initial` has too is a perturbation. Raises ValueError."""
    found = {**balanced, **given}
    for name in balanced.keys() & given.keys():
        if not isinstance(own := given[name], Formula):
            raise_any([((name,), f"is added to that of {KEY}, so it must be a formula")])
        found[name] = own.with_tree(call("+", balanced[name].tree, own.tree))
    return found


def unsupported_equilibrium(setup: Setup) -> Complaints:
    """Its sides hold the flux, and no force but the field's holds the plasma."""
    found: Complaints = []
    for name in "rz" if setup.grad_shafranov else "":
        axis = setup.mesh.axes[name]
        if any(p.kind not in ("wall", "axis") for side in axis.boundary for p in side.parts):
            found.append((("mesh", name, "boundary"), f"{KEY} needs a conducting `wall` here"))
        if axis.cells < _LEAST_CELLS:
            found.append((("mesh", name, "cells"), f"{KEY} needs at least {_LEAST_CELLS}"))
    if setup.grad_shafranov:
        others = {
            f"physics.{n}": setup.physics.given(n) for n in ("gravity", "self_gravity", "rotation")
        }
        message = f"{KEY} leaves this out, so the plasma would not be in equilibrium"
        found += [(tuple(key.split(".")), message) for key, given in others.items() if given]
        if setup.scheme.method != "eulerian":
            found.append((("scheme", "method"), f"{KEY} needs the method eulerian"))
        if setup.scheme.flux == SPLIT_FLUX:
            message = f"this one is of first order beside the conductors of {KEY}. Use hlld"
            found.append((("scheme", "flux"), message))
        phi = setup.mesh.phi
        if phi and phi.boundary[0].kind != "periodic":
            found.append((("mesh", "phi", "boundary"), f"{KEY} needs periodic sides here"))
    return found
