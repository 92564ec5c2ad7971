"""The rules of the `physics` section."""

from hydro.config.scope import Scope
from hydro.config.values import Draft
from hydro.eulerian.terms import TERMS
from hydro.physics.eos import EQUATIONS_OF_STATE
from hydro.problem.complaints import Complaints
from hydro.problem.keys import Definition, Kind, keys_of
from hydro.problem.physics import DEFAULT_GAMMA, Physics


def added_keys() -> dict[str, Definition]:
    """Those that terms and equations of state define for themselves."""
    keys = {
        name: Definition(Kind.POSITIVE, eos.meaning) for name, eos in EQUATIONS_OF_STATE.items()
    }
    keys |= {name: term.key for name, term in TERMS.items() if term.key}
    return {name: key for name, key in keys.items() if name not in keys_of(Physics)}


def complete_material(material: Draft, scope: Scope) -> Complaints:
    """Its gamma is above 1."""
    return [(("gamma",), f"must be above 1, not {material.gamma:g}")] * (material.gamma <= 1)


def complete_radiation(radiation: Draft, scope: Scope) -> Complaints:
    """Diffusion needs two keys."""
    is_half = (radiation.c is None) != (radiation.opacity is None)
    return [((), "give both c and opacity, or neither")] * is_half


def complete_physics(physics: Draft, scope: Scope) -> Complaints:
    """There is one equation of state, and gamma goes with it."""
    if (laws := [name for name in EQUATIONS_OF_STATE if getattr(physics, name)])[1:]:
        return [((laws[1],), f"gives an equation of state, and so does {laws[0]}. Keep one")]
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
