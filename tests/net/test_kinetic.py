"""What must hold for any kinetic run, on setups in which every pair of its options meets."""

import numpy as np
import pytest
from net.pairs import Net
from support import assert_same_bits, finished, long

import hydro
from hydro.numerics.limiters import LIMITERS

ON = None, True
FOREIGN = {
    "physics.gamma": 1.4,
    "physics.viscosity": 1,
    "physics.heating": 1,
    "physics.gravity.x": 1,
    "physics.self_gravity.G": 1,
    "physics.rotation.omega": 1,
    "mesh.x.spacing": "3 + x",
    "mesh.refinement.levels": 1,
    "scheme.method": "lagrangian",
    "scheme.flux": "hlle",
    "scheme.basis": "hermite",
    "scheme.order": 4,
    "scheme.sharp_contacts": True,
    "scheme.low_mach": True,
    "units": "cgs",
}
_SPECTRAL, _PARTICLES = ("fourier", "hermite"), ("linear", "quadratic", "cubic", "random")
_ON_MESH = ("semi_lagrangian", "ppm", "weno5", "constant", *LIMITERS, *_SPECTRAL)
_ROUGH = {"constant": 0.4, "minmod": 0.1, "superbee": 0.1, "random": 0.1}
"""What diffusion, steepening or noise may do on so coarse a mesh."""
OPTIONS = {
    "method": (*_ON_MESH, *_PARTICLES),
    "mesh": ("1x1v", "1x2v", "1x3v", "2x2v", "2x3v"),
    "fields": ("electrostatic", "electromagnetic", "gravity", "none"),
    "boundary": ("periodic", "wall", "absorbing", "mixed", "wave", "outflow"),
    "other_sides": (None, "periodic", "wall", "absorbing"),
    "collisions": (None, "some", "instant"),
    **dict.fromkeys(("ions", "external", "initial_field", "filter"), ON),
}
_LINE, _PLANE = {"mesh": OPTIONS["mesh"][:3]}, {"mesh": OPTIONS["mesh"][3:]}
REFUSED = [
    {"method": _ON_MESH, "mesh": OPTIONS["mesh"][2:]},
    {"method": _SPECTRAL, "boundary": OPTIONS["boundary"][1:]},
    {"method": _PARTICLES, "boundary": ("outflow",)},
    {"method": _PARTICLES, "collisions": ("some", "instant")},
    {"fields": ("electrostatic", "gravity", "none"), "boundary": ("wave",)},
    {"fields": ("electromagnetic",), "mesh": ("1x1v",)},
    {"fields": OPTIONS["fields"][:1] + OPTIONS["fields"][2:], "initial_field": (True,)},
    {"method": (*_ON_MESH[:-2], *_PARTICLES), "filter": (True,)},
    _PLANE | {"fields": ("gravity",), "boundary": ("absorbing", "mixed")},
    _PLANE | {"fields": ("gravity",), "other_sides": ("absorbing",)},
]
_MEANINGLESS = [
    _LINE | {"other_sides": OPTIONS["other_sides"][1:]},
    _PLANE | {"other_sides": (None,)},
]
NET = Net(OPTIONS, REFUSED, _MEANINGLESS)
CASES = [long(choice) for choice in NET.all_pairs(0)]


def scheme_of(method):
    if method in _PARTICLES:
        shape = {"shape": _PARTICLES.index(method) % 3 + 1, "quiet_start": method != "random"}
        return {"method": "particles", "particles_per_cell": 1024} | shape
    if method in _SPECTRAL:
        return {"method": "spectral", "basis": method}
    key = "limiter" if method in LIMITERS else "reconstruction"
    return {} if method == "semi_lagrangian" else {"method": "eulerian", key: method}


def setup_of(choice, size=1.0):
    """Its lengths and speeds may have another unit."""
    dimensions, count = int(choice["mesh"][0]), int(choice["mesh"][2])
    speeds = [f"velocity_{axis}" for axis in "xyz"[:count]]
    sides = {
        "mixed": ["wall", "absorbing"],
        "wave": [{"wave": {"electric_field_y": "0.2 * size * sin(9*t + x / size)"}}, "wall"],
    }.get(choice["boundary"], choice["boundary"])
    mesh = {
        name: {"range": ["-3 * size", "3 * size"], "cells": cells, "boundary": own}
        for name, cells, own in [("x", 32, sides), ("y", 8, choice["other_sides"])][:dimensions]
    }

    def species(charge, mass, spread, phase):
        square = " + ".join(f"({name} / ({spread} * size) - 0.3)^2" for name in speeds)
        ripple = f"1 + 0.4 * sin(pi * ({'+'.join('xy'[:dimensions])}) / (3 * size) + {phase})"
        axis = {"range": [f"{n * spread} * size" for n in (-8, 8)], "cells": 64 // count}
        own = f"({ripple}) * exp(-({square}) / 2) / (2.5 * {spread} * size)^{count}"
        return {"charge": charge, "mass": mass, "distribution": own} | dict.fromkeys(speeds, axis)

    plasma = {"electrons": species(-1, 1, 1, 0)}
    plasma |= {"ions": species(2, 9, 0.5, 1)} if choice["ions"] else {}
    external = {"electric_field_x": "0.2 * size * cos(t + pi * x / (3 * size))"}
    external |= {"magnetic_field_z": 0.7} if count > 1 else {}
    field = {"electric_field_y": "0.2 * size * sin(pi * x / (3 * size))", "magnetic_field_z": 0.1}
    times = {"some": "0.3 / density", "instant": 0}
    return {
        "parameters": {"size": size},
        "physics": {
            "equations": "vlasov",
            "fields": choice["fields"],
            "G": 0.01 if choice["fields"] == "gravity" else None,
            "speed_of_light": "10 * size" if choice["fields"] == "electromagnetic" else None,
            "external_fields": choice["external"] and external,
            "collision_time": times.get(choice["collisions"]),
        },
        "mesh": mesh | {name: plasma["electrons"][name] for name in speeds},
        "initial": {"species": plasma} | (field if choice["initial_field"] else {}),
        "scheme": scheme_of(choice["method"]) | {"filter": choice["filter"] and 2},
        "time": {"end": 1, "max_step": 0.04},
        "output": {"every": 0.5},
    }


@pytest.mark.parametrize("choice", list(NET.refused_choices()), ids=NET.describe)
def test_what_cannot_work_is_refused(choice):
    with pytest.raises(hydro.SetupError):
        hydro.Simulation(setup_of(choice))


@pytest.mark.parametrize("key", FOREIGN)
def test_the_options_of_gas_are_refused_by_name(key):
    with pytest.raises(hydro.SetupError, match=".".join(key.split(".")[:2])):
        hydro.Simulation("landau_damping", {key: FOREIGN[key]})


@pytest.mark.parametrize("choice", CASES, ids=NET.describe)
def test_conservation_and_bounds(choice):
    simulation = hydro.Simulation(setup_of(choice))
    before = simulation.solver.totals()
    simulation.advance()
    after, sides = simulation.solver.totals(), {choice["boundary"], choice["other_sides"]}
    assert after.get("gauss_error", 0) < 1e-12 and not after["fallback_cells"]
    if choice["method"] not in _SPECTRAL:
        assert simulation.view().distribution("electrons").min() >= 0
    if sides <= {"periodic", "wall", None}:
        assert after["mass_electrons"] == pytest.approx(before["mass_electrons"], rel=1e-13)
        if not choice["external"]:
            limit = _ROUGH.get(choice["method"], 0.01)
            assert abs(after["energy"] - before["energy"]) < limit * before["kinetic_energy"]
    elif "outflow" not in sides:
        assert after["mass"] < before["mass"]


@pytest.mark.parametrize("choice", CASES, ids=NET.describe)
def test_the_methods_agree_in_any_units(choice):
    is_plain = choice["mesh"] in OPTIONS["mesh"][:2]
    other = "semi_lagrangian" if is_plain else "cubic"
    other, size = "ppm" if other == choice["method"] and is_plain else other, 2.0**30
    first, second = (
        finished(one).view()
        for one in (setup_of(choice, size), setup_of(choice | {"method": other, "filter": None}))
    )
    for name in first.fields:
        power = 2 if "temperature" in name else 0 if name.startswith(("density", "magn")) else 1
        scale = 0.1 if name.startswith("magn") else max(1, abs(second[name]).max())
        error = np.mean(abs(first[name] / size**power - second[name]) * second["density_electrons"])
        assert error < _ROUGH.get(choice["method"], 0.04) * scale, name


@pytest.mark.parametrize("choice", CASES, ids=NET.describe)
def test_a_restart_changes_no_bit(choice):
    hydro.run(setup_of(choice), {"time.end": 0.5}, output="run", plot=False)
    assert_same_bits(hydro.restart("run", {"time.end": 1}), hydro.run(setup_of(choice)))
