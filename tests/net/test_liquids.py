"""What must hold for any liquid, on setups in which every pair of their options meets."""

import numpy as np
import pytest
from net.pairs import Net
from support import assert_same_bits, finished, long

import hydro
from hydro.numerics.limiters import LIMITERS

ON, OFF = (None, True), (None,)
FOREIGN = {
    "physics.heating": 1,
    "physics.self_gravity.G": 1,
    "physics.rotation.omega": 1,
    "physics.sources.momentum_x": 1,
    "physics.sound_speed": 1,
    "mesh.x.spacing": "3 + x",
    "mesh.refinement.levels": 1,
    "scheme.method": "lagrangian",
    "scheme.flux": "hlle",
    "scheme.characteristic": True,
    "scheme.integrator": "traced",
    "scheme.order": 4,
    "scheme.sharp_contacts": True,
    "scheme.low_mach": True,
}
OPTIONS = {
    "equations": ("incompressible", "shallow_water"),
    "mesh": ("x", "xy", "xyz"),
    "viscosity": (None, "uniform", "varying"),
    "boundary": ("periodic", "wall", "no_slip", "sliding", "inflow", "nozzle", "fixed", "through"),
    "other_sides": (None, "periodic", "wall", "no_slip"),
    "reconstruction": (None, "constant", "weno5", *LIMITERS),
    "integrator": (None, "rk2"),
    "bodies": (None, "where", "sticky", "smooth"),
    **dict.fromkeys(("density", "gravity", "tracers", "tracer_diffusivity", "driving"), ON),
    **dict.fromkeys(("particles", "swirl", "units", "bottom", "coriolis", "friction", "dry"), ON),
    "dry_depth": ON,
}
_WATER, _FLOW = {"equations": ("shallow_water",)}, {"equations": ("incompressible",)}
_OF_FLOW = ("viscosity", "integrator", "bodies", "density", "gravity", "tracer_diffusivity")
_OPEN, _BODIES = ("inflow", "nozzle", "fixed", "through"), {"bodies": OPTIONS["bodies"][1:]}
REFUSED = [
    *(_WATER | {name: OPTIONS[name][1:]} for name in (*_OF_FLOW, "driving", "particles")),
    *(_FLOW | {name: (True,)} for name in ("bottom", "coriolis", "friction", "dry_depth")),
    *(
        _WATER | {"mesh": ("xyz",)},
        _WATER | {"reconstruction": ("weno5",)},
        _FLOW | {"mesh": ("x",)},
    ),
    {"viscosity": OFF, "boundary": ("no_slip", "sliding")},
    {"viscosity": OFF, "other_sides": ("no_slip",)},
    {"viscosity": OFF, "bodies": ("sticky",)},
    {"viscosity": OPTIONS["viscosity"][1:], "bodies": ("smooth",)},
    {"tracers": OFF, "tracer_diffusivity": (True,)},
    *(_BODIES | {name: (True,)} for name in ("driving", "particles")),
    {"driving": (True,), "boundary": _OPEN},
]
_MEANINGLESS = [
    {"mesh": ("x",), "other_sides": OPTIONS["other_sides"][1:]},
    {"mesh": ("x",), "boundary": ("nozzle",)},
    {"mesh": ("xy", "xyz"), "other_sides": OFF},
    _FLOW | {"dry": (True,)},
]
NET = Net(OPTIONS, REFUSED, _MEANINGLESS)
CASES = [long(choice) for choice in NET.all_pairs(0)]


def setup_of(choice, sign=1, size=1.0):
    """Along x it may be seen in a mirror, and all its lengths may have another unit."""
    axes, is_water = choice["mesh"], choice["equations"] == "shallow_water"
    place = {"a": f"{sign} * x / size"} | {
        n: f"{m} / size" if m in axes else 0.3 for n, m in ("by", "cz")
    }
    state = {"velocity_x": f"{sign} * size * (0.6 + 0.3 * sin(pi*b))"}
    state["velocity_y"] = "size * 0.4 * sin(pi*a) * cos(pi*b/2)"
    if choice["swirl"] and not is_water:
        state["velocity_z"] = "size * 0.5 * cos(pi*a)"
    if is_water:
        state["surface"] = "size * (0.5 + 0.4 * (a < -0.2))" + " * (a < 0.5)" * bool(choice["dry"])
    if choice["density"]:
        state["density"] = "where(hypot(a + 0.4, b - 0.1) < 0.4, 50, 1)"
    if choice["tracers"]:
        state["tracers"] = {"dye": "a + b > 0.13", "one": 1}
    inflow = {"state": state | {"velocity_x": f"{sign} * size * (0.7 + t)"}}
    sides = {
        "sliding": [{"wall": {"velocity_y": "size * cos(t)"}}, "no_slip"],
        "inflow": [inflow, "outflow"],
        "nozzle": [inflow | {"where": "abs(b) < 0.45", "otherwise": "wall"}, "outflow"],
        "fixed": ["fixed", "outflow"],
        "through": [inflow, inflow],
    }.get(choice["boundary"], [choice["boundary"]] * 2)[::sign]
    mesh = {
        name: {
            "range": ["-size", "size"],
            "cells": count,
            "boundary": choice["other_sides"] if name != "x" else sides,
        }
        for name, count in zip(axes, (18, 12, 8), strict=False)
    }
    ball = "hypot(a - 0.3, b + 0.15, c - 0.2) - 0.43"
    if kind := choice["bodies"]:
        shape = {"where": f"{ball} < 0"} if kind == "where" else {"distance": f"size * ({ball})"}
        mesh["bodies"] = {"ball": shape | {"no_slip": kind == "sticky"}}
    laws = {
        "viscosity": "0.02 * size^2"
        + " * density * (2 + sin(pi*a))" * (choice["viscosity"] == "varying"),
        "gravity": {"x": f"{-sign} * size * cos(t)"},
        "tracer_diffusivity": "0.02 * size^2",
        "driving": {"power": "size^2", "correlation_time": 0.3, "wavenumbers": [1, 2]},
        "bottom": "size * 0.7 * sin(pi*a) * cos(pi*b)",
        "coriolis": f"{sign} * (2 + cos(pi*b))",
        "friction": {"drag": 0.05, "rate": "1 + cos(pi*a)"},
    }
    physics = {"equations": choice["equations"], "g": "size" if is_water else None}
    scheme = {
        "limiter" if choice["reconstruction"] in LIMITERS else "reconstruction": choice[
            "reconstruction"
        ]
    }
    return {
        "units": choice["units"] and "si",
        "parameters": {"size": size},
        "definitions": place,
        "physics": physics | {name: law for name, law in laws.items() if choice[name]},
        "mesh": mesh,
        "initial": state | ({"density": 2} if is_water and choice["density"] else {}),
        "particles": choice["particles"] and {"dust": {"kind": "tracer", "count": 50}},
        "scheme": scheme
        | {"integrator": choice["integrator"], "dry_depth": choice["dry_depth"] and 1e-4 * size},
        "time": {"end": 0.5, "max_step": 0.05},
        "output": {"every": 0.25},
    }


@pytest.mark.parametrize("choice", list(NET.refused_choices()), ids=NET.describe)
def test_what_cannot_work_is_refused(choice):
    with pytest.raises(hydro.SetupError):
        hydro.Simulation(setup_of(choice))


@pytest.mark.parametrize("name", ["lid_driven_cavity", "thacker_bowl"])
@pytest.mark.parametrize("key", FOREIGN)
def test_the_options_of_gas_are_refused_by_name(key, name):
    with pytest.raises(hydro.SetupError, match=".".join(key.split(".")[:2])):
        hydro.Simulation(name, {key: FOREIGN[key]})


@pytest.mark.parametrize("choice", CASES, ids=NET.describe)
def test_conservation_and_bounds(choice):
    simulation = hydro.Simulation(setup_of(choice))
    before = simulation.solver.totals()
    simulation.advance()
    after, last = simulation.solver.totals(), simulation.view()
    assert after.get("max_div_v", 0) < 1e-10
    kept = [name for name in after if name.startswith("mass")] * (choice["boundary"] not in _OPEN)
    is_pushed = any(map(choice.get, ("gravity", "bodies", "bottom", "coriolis", "friction", "dry")))
    if choice["boundary"] == "periodic" and choice["other_sides"] != "no_slip" and not is_pushed:
        kept += ["momentum_x"] * (not (choice["density"] and choice["viscosity"]))
    for name in kept:
        assert after[name] == pytest.approx(before[name], rel=1e-12), name
    if choice["tracers"]:
        is_wet = last["depth"] > 0 if "depth" in last.fields else ...
        assert (
            abs(last["one"][is_wet] - 1).max() < 1e-9 and abs(last["dye"] - 0.5).max() < 0.5 + 1e-9
        )
    if choice["density"]:
        assert abs(last["density"] - 25.5).max() < 24.5 + 1e-7


@pytest.mark.parametrize("choice", CASES, ids=NET.describe)
def test_a_mirror_and_a_change_of_units(choice):
    sign, size = 1 if choice["driving"] else -1, 2.0**40  # the random force belongs to the mesh
    first, second = (finished(setup_of(choice, *view)).view() for view in ((1, 1.0), (sign, size)))
    for name in first.fields:
        power = {"pressure": 2, "depth": 1, "surface": 1, "bottom": 1}.get(name, "velocity" in name)
        seen = second[name][::sign] / size**power * (sign if name == "velocity_x" else 1)
        weight = first["depth"] if "depth" in first.fields else 1
        difference = abs((seen - first[name]) * weight).max() / max(1, np.ptp(first[name]))
        assert difference < 1e-5, name


@pytest.mark.parametrize("choice", CASES, ids=NET.describe)
def test_a_restart_changes_no_bit(choice):
    hydro.run(setup_of(choice), {"time.end": 0.25}, output="run", plot=False)
    assert_same_bits(hydro.restart("run", {"time.end": 0.5}), hydro.run(setup_of(choice)))
