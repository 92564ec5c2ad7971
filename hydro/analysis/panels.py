"""Choose the fields that a picture shows when the user names none.

A panel's scale fits its field, so a field that hardly varies would show only its own noise.
"""

from collections.abc import Collection, Mapping

import numpy as np

from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, VELOCITY, components_of

_UNIFORM = 1e-10
"""A field that varies by less than this share of its size varies by round-off alone."""
_ISOTHERMAL = 1e-3
_FAINT_GAS, _FAINT_VECTOR = 1e-2, 1e-3
"""Density and pressure are left out below this share of the strongest signal. A component is
measured against the strongest vector only, since a weak flow in a stratified gas is of interest."""


def _signals(fields: Mapping[str, np.ndarray]) -> dict[str, float]:
    """The range of each field that varies, without units: v over √(p/ρ) and B over √p."""
    found = {}
    stress = float(fields["pressure"].max())
    stress += sum(float(abs(fields[n]).max()) ** 2 for n in components_of(MAGNETIC_FIELD, fields))
    flows = [abs(fields[name]).max() for name in components_of(VELOCITY, fields)]
    speed = max([np.sqrt(stress / fields["density"].max()), *flows])
    units = {VELOCITY: speed, MAGNETIC_FIELD: np.sqrt(stress)}
    for name, values in fields.items():
        size, spread = float(abs(values).max()), float(np.ptp(values))
        if spread > _UNIFORM * size:
            found[name] = spread / units.get(VECTOR_OF.get(name, ""), size)
    return found


def liquid_fields(
    fields: Mapping[str, np.ndarray], is_map: bool, known: Collection[str]
) -> list[str]:
    """Those that vary. For a map two: of shallow water, its level and its speed; otherwise what the
    flow carries, the vorticity and the pressure.
    """
    varied = [n for n, v in fields.items() if np.ptp(v) > _UNIFORM * abs(v).max() or n in known]
    if "bottom" not in varied:
        varied = [name for name in varied if name != "surface"]
    if not is_map:
        return [name for name in varied if name != "bottom"] or list(fields)[:1]
    if "pressure" not in fields:
        return ["surface" if "bottom" in varied else "depth", "speed"]
    carried = [name for name in varied if name not in VECTOR_OF and name != "pressure"]
    return [*carried[:1], "vorticity", "pressure"][:2]


def telling_fields(
    fields: Mapping[str, np.ndarray], is_map: bool, known: Collection[str] = ()
) -> list[str]:
    """For a line, those with a signal or a `known` solution. For a map, density and pressure, or
    in place of a faint one the strongest of the rest. A tracer with a `known` solution comes first.
    Pressure is left out where it would repeat the density, and a field that varies gets a map.
    """
    signals, gas = _signals(fields), ["density", "pressure"]
    vectors = [name for name in signals if name in VECTOR_OF]
    strongest = max((signals.get(name, 0) for name in gas + vectors), default=0)
    least = dict.fromkeys(gas, _FAINT_GAS * strongest) | {
        name: _FAINT_VECTOR * max(map(signals.__getitem__, vectors)) for name in vectors
    }
    strong = [name for name, signal in signals.items() if signal >= least.get(name, 0)]
    if not is_map:
        return [name for name in fields if name in strong or name in known] or gas
    others = sorted((name for name in strong if name not in gas), key=lambda name: -signals[name])
    dyes = [name for name in others if name in known and name not in vectors]
    ratio = fields["pressure"] / fields["density"]
    if "density" in strong and np.ptp(ratio) <= _ISOTHERMAL * abs(ratio).max():
        gas, others = ["density"], [*others, "speed"]
    found = list(dict.fromkeys(dyes + [name for name in gas if name in strong] + others + gas))[:2]
    field = components_of(MAGNETIC_FIELD, strong)
    return found + ["field_strength"] * bool(field and {*field}.isdisjoint(found))
