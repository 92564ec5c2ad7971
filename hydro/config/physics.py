"""The rules of the `physics` section."""

from typing import Any

from hydro.config.fields import read_fields, read_formula
from hydro.config.kinetic import complete_kinetic_physics
from hydro.config.liquids import complete_liquid_physics
from hydro.config.matter import gas_constant, needs_gamma
from hydro.config.scope import Scope
from hydro.config.values import Draft, read_choice
from hydro.eulerian.terms import TERMS
from hydro.formulas.dimensions import DENSITY, TIME, dimension_of
from hydro.formulas.expression import Formula
from hydro.mesh.grid import MAGNETIC_FIELD, VELOCITY
from hydro.physics.eos import EQUATIONS_OF_STATE
from hydro.problem.complaints import Complaints
from hydro.problem.keys import Definition, Kind, keys_of
from hydro.problem.physics import DEFAULT_GAMMA, Physics
from hydro.problem.sources import conserved_names


def added_keys() -> dict[str, Definition]:
    """Those that terms and equations of state define for themselves."""
    keys = {
        name: Definition(Kind.POSITIVE, eos.meaning) for name, eos in EQUATIONS_OF_STATE.items()
    }
    keys |= {name: term.key for name, term in TERMS.items() if term.key}
    return {name: key for name, key in keys.items() if name not in keys_of(Physics)}


def complete_self_gravity(gravity: Draft, scope: Scope) -> Complaints:
    """With units, G has its true value."""
    gravity.G = gravity.G or (scope.units.constant("G")[0] if scope.units else None)
    return [(("G",), "this key is required")] * (not gravity.G)


def read_sources(raw: Any, scope: Scope) -> dict[str, Formula]:
    """The rates of conserved quantities, by name."""
    fields = conserved_names(scope.slots, scope.fields, not scope.is_barotropic)

    def read(value: Any, name: str) -> Formula:
        field = fields[name]
        amount = dimension_of(field) * DENSITY ** (field not in ("density", "pressure"))
        return read_formula(value, scope, scope.variables, f"source of {name}", unit=amount / TIME)

    return read_fields(raw, fields, read)


def read_frozen(raw: Any, scope: Scope) -> tuple[str, ...]:
    """Names of fields. A vector stands for all of its components."""
    # One component of B alone would break div B = 0.
    valid = [
        MAGNETIC_FIELD if n in scope.magnetic_names else n for n in scope.slots if n in scope.fields
    ]
    valid = list(dict.fromkeys([VELOCITY, "temperature", *valid]))
    listed = raw if isinstance(raw, list | tuple) else [raw]
    return tuple(dict.fromkeys(read_choice("field", one, valid) for one in listed))


def complete_physics(physics: Draft, scope: Scope) -> Complaints:
    """There is one equation of state, and gamma goes with it."""
    if scope.is_liquid:
        return complete_liquid_physics(physics, scope)
    if scope.is_kinetic:
        return complete_kinetic_physics(physics, scope)
    if weight := physics.mean_molecular_weight:
        try:
            physics.gas_constant = gas_constant(weight, scope)
        except ValueError as error:
            return [(("mean_molecular_weight",), str(error))]
    elif scope.units and scope.has_weight:  # only for a first guess at the temperature
        physics.gas_constant = gas_constant(1.0, scope)
    if (laws := [n for n in ("equation_of_state", *EQUATIONS_OF_STATE) if getattr(physics, n)])[1:]:
        return [((laws[1],), f"gives an equation of state, and so does {laws[0]}. Keep one")]
    if not needs_gamma(physics.equation_of_state):
        return []  # see `settle_gamma`
    if physics.sound_speed:
        given, physics.gamma = physics.gamma, None
        if given is None or scope.gives_way(("physics", "gamma"), ("physics", "sound_speed")):
            return []
        return [(("gamma",), "an isothermal gas has none. Remove it, or sound_speed")]
    physics.gamma = DEFAULT_GAMMA if physics.gamma is None else physics.gamma
    if "gamma" in scope.circular:
        return [(("gamma",), "depends on itself")]
    message = f"must be above 1, not {physics.gamma:g}. For an isothermal gas give sound_speed"
    return [(("gamma",), message)] * (physics.gamma <= 1)
