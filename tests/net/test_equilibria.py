"""What must hold for a plasma in equilibrium, on setups in which every pair of options meets."""

import numpy as np
import pytest
from net.pairs import Net
from support import assert_same_bits, finished, long, order

import hydro

ON = None, True
_FORCES = {"gravity": {"z": 1}, "self_gravity": {"G": 1}, "rotation": {"omega": 1}}
_SMALL = ("viscosity", "resistivity", "conductivity", "parallel_conductivity", "cooling")
_SMALL += ("ambipolar_diffusivity", "hall_diffusivity")
OPTIONS = {
    "method": ("eulerian", "lagrangian", "ale"),
    "mesh": ("rz", "torus"),
    "sides": ("wall", "periodic", "outflow"),
    "force": (None, *_FORCES),
    "matter": (None, "formulas", "isothermal"),
    "reconstruction": (None, "ppm", "weno5"),
    "flux": (None, "hlle", "lax_friedrichs"),
    "integrator": (None, "rk3", "traced"),
    "low_mach": ON,
    "sharp_contacts": ON,
    "units": (None, "cgs", "si"),
    "term": (None, *_SMALL),
    **dict.fromkeys(("characteristic", "spacing", "refinement", "wall_flux", "density"), ON),
    **dict.fromkeys(("tracers", "particles", "dual_energy", "max_alfven_speed", "damping"), ON),
}
REFUSED = [
    {"method": OPTIONS["method"][1:]},
    {"sides": OPTIONS["sides"][1:]},
    {"force": tuple(_FORCES)},
    {"matter": ("isothermal",)},
    {"flux": ("lax_friedrichs",)},
    {"low_mach": (True,), "flux": ("hlle",)},
    {"low_mach": (True,), "integrator": ("traced",)},
    {"matter": ("formulas",), "dual_energy": (True,)},
]
_MEANINGLESS = [{"units": ("cgs", "si"), "term": ("conductivity", "parallel_conductivity")}]
NET = Net(OPTIONS, REFUSED, _MEANINGLESS, costly=["refinement"])
CASES = [long(choice) for choice in NET.all_pairs(0)]


def setup_of(choice, cells=16):
    """Its terms are too weak to move the plasma as much as the mesh does."""
    unit = {"cgs": 1 / (4 * np.pi), "si": 1 / (4e-7 * np.pi)}.get(choice["units"], 1)
    mesh = {
        "geometry": "cylindrical",
        "r": {"range": [1, 3], "cells": cells, "boundary": "wall"},
        "phi": {"range": [0, 2], "cells": 4} if choice["mesh"] == "torus" else None,
        "z": {"range": [-1, 1], "cells": cells, "boundary": choice["sides"]},
        "refinement": choice["refinement"] and {"levels": 1, "where": "z > 0.6", "block": 8},
    }
    if choice["spacing"]:
        mesh["r"]["spacing"], mesh["z"]["spacing"] = "r", "3 + z"
    if choice["refinement"] and mesh["phi"]:
        mesh["phi"]["cells"] = 12
    gas = {"energy": "1.5 * temperature", "pressure": "1.0 * density * temperature"}
    physics = {"equations": "mhd", "damping": choice["damping"] and {"rate": "0.1 * (r > 2.5)"}}
    physics |= {
        None: {"gamma": 5 / 3},
        "formulas": {"equation_of_state": gas},
        "isothermal": {"sound_speed": 1},
    }[choice["matter"]]
    physics |= {choice["force"]: _FORCES[choice["force"]]} if choice["force"] else {}
    physics |= {choice["term"]: 1e-7} if choice["term"] else {}
    scheme = ("method", "reconstruction", "flux", "integrator", "characteristic")
    scheme += ("low_mach", "sharp_contacts")
    return {
        "units": choice["units"],
        "definitions": {"core": "(1 - normalised_flux)^3"},
        "physics": physics,
        "mesh": mesh,
        "grad_shafranov": {
            "pressure": f"{unit} * (0.05 + 0.15 * core)",
            "poloidal_current": "2 * sqrt(1 + 0.1 * core)",
            "wall_flux": choice["wall_flux"] and "-0.003 * r^2",
        },
        "initial": {
            "density": f"{unit}" + " * (1 + core)" * bool(choice["density"]),
            "tracers": choice["tracers"] and {"dye": "core"},
        },
        "particles": choice["particles"] and {"dust": {"kind": "tracer", "count": 50}},
        "scheme": {name: choice[name] for name in scheme}
        | {"dual_energy": choice["dual_energy"] and 1e-3}
        | {"max_alfven_speed": choice["max_alfven_speed"] and 50},
        "time": {"end": 1},
        "output": {"every": 0.5},
    }


@pytest.mark.parametrize("choice", list(NET.refused_choices()), ids=NET.describe)
def test_what_cannot_work_is_refused(choice):
    with pytest.raises(hydro.SetupError):
        hydro.Simulation(setup_of(choice))


@pytest.mark.parametrize("choice", CASES, ids=NET.describe)
def test_the_speeds_fall_at_second_order(choice):
    speeds = []
    for cells in (32, 64):
        simulation = finished(setup_of(choice, cells))
        last = simulation.view()
        squares = (last[f"velocity_{name}"] ** 2 for name in ("r", "phi", "z"))
        speeds.append(np.sqrt(sum(squares)).mean())
        assert simulation.solver.totals()["max_div_b"] < 1e-12
    assert speeds[1] < 3e-4 and order(*speeds) > 1.6, speeds


@pytest.mark.parametrize("choice", CASES, ids=NET.describe)
def test_a_restart_changes_no_bit(choice):
    hydro.run(setup_of(choice), {"time.end": 0.5}, output="run", plot=False)
    assert_same_bits(hydro.restart("run", {"time.end": 1}), hydro.run(setup_of(choice)))
