"""Initial states from the Grad-Shafranov equation."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jn_zeros
from support import assert_same_bits, cli, order, summary

import hydro

PLANE = {"mesh.phi": None, "initial.velocity_z": None, "output": None, "parameters.field": 1}


def on(count, changes=()):
    return {"mesh.r.cells": count, "mesh.z.cells": count, **dict(changes)}


def speeds(last):
    return np.sqrt(sum(last[f"velocity_{name}"] ** 2 for name in ("r", "phi", "z")))


def test_solovevs_field_is_of_second_order_and_so_are_the_speeds():
    errors = []
    for count in (32, 64):
        simulation = hydro.Simulation("solovev", on(count))
        first = simulation.snapshot()
        simulation.advance()
        fields = (
            abs(first[n] - f(first)).max()
            for n, f in simulation.setup.exact.items()
            if "field" in n
        )
        errors.append(
            [max(fields), speeds(simulation.view()).mean(), speeds(simulation.view()).max()]
        )
    assert order(*np.array(errors)).min() > 1.85


def test_solovevs_axis_and_safety_factor_are_reported():
    assert (
        "The magnetic axis is at r = 1, z = 0"
        in cli("run", "solovev", "time.end=1e-3", "-o", "run", "--no-plot").err
    )
    found = summary("run")["equilibrium"]
    for share, factor in zip(found["normalised_flux"], found["safety_factor"], strict=True):
        drop = max(share * (0.05 - found["edge_flux"]), 1e-12)

        def turns(angle, drop=drop):  # with r² = 1 + 2 s cos(angle), where s² = 2 drop/a
            square = 1 + 2 * np.sqrt(2 * drop / 0.8) * np.cos(angle)
            return 1.5 / (0.8 * square * np.sqrt(square + 0.3))

        current = np.sqrt(1 + 2 * 0.8 * 0.3 / 1.5**2 * (0.05 - drop))
        assert factor == pytest.approx(current * quad(turns, 0, np.pi)[0] / np.pi, rel=1e-3)


def test_hills_vortex_has_its_current_whatever_the_gauge():
    def report(**keys):
        changes = {"grad_shafranov": {"pressure": "1 + sqrt(1 - normalised_flux)"} | keys}
        return hydro.Simulation(
            "toroidal_pinch", on(16, PLANE | changes)
        ).setup.equilibrium.report()

    assert report(wall_flux=5)["toroidal_current"] == pytest.approx(
        report()["toroidal_current"], rel=1e-6
    )
    hill = {"pressure": "1 + 0.75 * (1 - normalised_flux) * 15/8"}
    hill["wall_flux"] = "-0.5 * r^2 * (1 - 1 / (r^2 + z^2)^1.5)"
    changes = {"mesh.r.range": [0, 1.5], "mesh.z.range": [-1.5, 1.5], "grad_shafranov": hill}
    found = hydro.Simulation("toroidal_pinch", on(64, PLANE | changes)).setup.equilibrium.report()
    assert found["toroidal_current"] == pytest.approx(5, rel=0.05)  # it jumps at the edge


def test_a_spheromak_has_taylors_eigenvalue():
    changes = {
        "mesh.r": {"range": [0, 1], "cells": 32, "boundary": "wall"},
        "grad_shafranov": {"pressure": 1, "poloidal_current": "1 - normalised_flux"},
    }
    found = hydro.Simulation("toroidal_pinch", on(48, PLANE | changes)).setup.equilibrium.report()
    root = jn_zeros(1, 1)[0]
    assert 1 / found["axis_flux"] == pytest.approx(np.hypot(root, np.pi / 2), rel=2e-3)
    assert found["axis_r"] == pytest.approx(jn_zeros(0, 1)[0] / root, rel=1e-3)


@pytest.mark.full
def test_a_restart_changes_no_bit_and_the_saved_setup_repeats_the_run():
    changes = on(16, {"mesh.phi.cells": 8, "output.every": 0.5, "time.end": 1})
    changes["initial.pressure"] = "1e-3 * core * sin(phi)"
    hydro.run("toroidal_pinch", changes | {"time.end": 0.5}, output="run", plot=False)
    whole = hydro.run("toroidal_pinch", changes)
    assert_same_bits(hydro.restart("run", {"time.end": 1}), whole)
    assert_same_bits(hydro.run("run/setup.yaml"), whole)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"grad_shafranov": {"pressure": "1 + 100 * poloidal_flux^2"}}, "does not converge"),
        ({"grad_shafranov": {"pressure": "1 + 0.01 * poloidal_flux^2"}}, "does not converge"),
        ({"grad_shafranov": {"pressure": "exp(9 * poloidal_flux)"}}, "does not converge"),
        (
            {"grad_shafranov": {"pressure": "1 + 1e-3 * poloidal_flux", "wall_flux": "r^2"}},
            "no magnetic axis",
        ),
        (
            {
                "mesh.r": {"range": [0, 1], "cells": 32, "boundary": "wall"},
                "grad_shafranov": {
                    "pressure": "1 + 2 * (1 - normalised_flux)^2",
                    "wall_flux": "-r^2 / 2",
                },
            },
            "shrunk to a few cells",
        ),
        ({"mesh.r.range.0": 0}, "must be 0 at r = 0"),
        ({"mesh.z.boundary": "periodic"}, "needs a conducting"),
        ({"mesh.z": None}, "the axes r and z"),
        ({"physics.equations": "euler"}, "needs physics.equations: mhd"),
        ({"physics.gravity.z": 1}, "would not be in equilibrium"),
        ({"physics.resistivity": "core"}, "not known here"),
        ({"scheme.method": "ale"}, "needs the method eulerian"),
    ],
)
def test_mistakes_are_named(changes, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.Simulation("toroidal_pinch", on(12, PLANE) | changes)
