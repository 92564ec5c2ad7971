"""A magnetic field that is given on a side, or kept there."""

import numpy as np
import pytest
from support import MAIN_SCHEMES, label, long, order

import hydro


def carried_field(velocity, sides, cells, scheme):
    """The largest error in a weak, doubly periodic field that flows in and through."""
    axes = "xyz"[: len(sides)]
    along, across = (f"2*pi*({a} - {v}*t)" for a, v in zip(axes[-2:], velocity, strict=True))
    first, second = (f"magnetic_field_{a}" for a in axes[-2:])
    gas = {"density": 1, "pressure": 1}
    gas |= {f"velocity_{a}": v for a, v in zip(axes[-2:], velocity, strict=True)}
    field = {
        first: f"1e-4 * cos({across}) * sin({along})",
        second: f"-1e-4 * sin({across}) * cos({along})",
    }
    boundaries = ({"state": gas | field} if side == "state" else side for side in sides)
    potential = f"1e-4/(2*pi) * sin(2*pi*{axes[-2]}) * sin(2*pi*{axes[-1]})"
    setup = {
        "physics": {"equations": "mhd"},
        "mesh": {
            a: {"range": [0, 1], "cells": cells if a in axes[-2:] else 2, "boundary": side}
            for a, side in zip(axes, boundaries, strict=True)
        },
        "initial": gas | {f"vector_potential_{'z' if len(axes) == 2 else 'x'}": potential},
        "scheme": scheme,
        "time": {"end": 0.25},
    }
    last = hydro.run(setup)
    s, t = (2 * np.pi * (last[a] - v / 4) for a, v in zip(axes[-2:], velocity, strict=True))
    return abs(1e4 * last[first] - np.cos(t) * np.sin(s)).max()


@pytest.mark.parametrize(
    ("velocity", "sides", "scheme"),
    [
        *(((4, 0), ("state", "periodic"), scheme) for scheme in MAIN_SCHEMES[:2]),
        ((-4, 1.5), ("state", "periodic"), {}),
        ((4, 0), ("state", "wall"), {}),
        ((3, -2), ("state", "state"), {}),
        long((4, 1), ("periodic", "state", "periodic"), {}),
    ],
    ids=label,
)
def test_a_field_that_flows_in_leaves_no_stripe(velocity, sides, scheme):
    coarse, fine = (carried_field(velocity, sides, cells, scheme) for cells in (32, 64))
    assert fine < 0.025 and order(coarse, fine) > 0.9


def test_a_fixed_side_has_no_seam_where_a_periodic_axis_closes():
    def run(shift):
        potential = f"0.1 * sin(2*pi*(y + {shift})) * (1 + x)"
        axis = {"range": [0, 1], "cells": 16}
        setup = {
            "physics": {"equations": "mhd"},
            "mesh": {"x": axis | {"boundary": "fixed"}, "y": axis | {"boundary": "periodic"}},
            "initial": {
                "density": 1,
                "pressure": 1,
                "velocity_x": 2,
                "vector_potential_z": potential,
            },
            "time": {"end": 0.2},
        }
        return hydro.run(setup)["magnetic_field_x"]

    assert np.roll(run(0), -5, axis=1) == pytest.approx(run(5 / 16), abs=1e-10)


@pytest.mark.parametrize("inner", [0, 0.5])
@pytest.mark.parametrize("where", [None, "z > 0.25"])
def test_a_uniform_current_heats_a_cylinder_evenly(inner, where):
    """B_φ = r carries j = 2, so the pressure rises at (γ − 1) η j²."""
    state = {"density": 1e8, "pressure": "1 + 0.8/3 * t", "magnetic_field_phi": "r"}
    side = {"state": state} | ({"where": where, "otherwise": "wall"} if where else {})
    mesh = {"geometry": "cylindrical", "r": {"range": [inner, 1], "cells": 32, "boundary": side}}
    setup = {
        "physics": {"equations": "mhd", "gamma": 5 / 3, "resistivity": 0.1},
        "mesh": mesh | ({"z": {"range": [0, 20], "cells": 40}} if where else {}),
        "initial": state | {"pressure": 1},
        "time": {"end": 1, "max_step": 0.05},
    }
    last = hydro.run(setup)
    far = last["z"] > 10 if where else ...
    assert last["magnetic_field_phi"][far] == pytest.approx(last["r"][far], rel=1e-5)
    assert last["pressure"][far] == pytest.approx(1 + 0.8 / 3, rel=1e-4)
