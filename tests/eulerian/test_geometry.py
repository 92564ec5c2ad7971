from pathlib import Path

import numpy as np
import pytest
from support import MAIN_SCHEMES, finished, l1_error, label, order

import hydro
from hydro.exact.sedov import Sedov

SHAPES = {"cylinder": ("cylindrical", 1), "r-z": ("cylindrical", 2), "sphere": ("spherical", 1)}


def curved(shape, cells, initial, end, inner=0, **sections):
    geometry, dimensions = SHAPES[shape]
    mesh = {"geometry": geometry, "r": {"range": [inner, 1], "cells": cells, "boundary": "wall"}}
    if dimensions == 2:
        mesh["z"] = {"range": [-0.5, 0.5], "cells": cells, "boundary": "periodic"}
    return {"mesh": mesh, "initial": initial, "time": {"end": end}, **sections}


@pytest.mark.parametrize(
    "scheme", [*MAIN_SCHEMES, {"flux": "lax_friedrichs"}, {"flux": "godunov"}], ids=label
)
@pytest.mark.parametrize("shape", SHAPES)
def test_uniform_gas_stays_at_rest_and_noise_dies(shape, scheme):
    last = hydro.run(curved(shape, 20, {"density": 3, "pressure": 0.7}, 3, scheme=scheme))
    assert abs(last["velocity_r"]).max() < 1e-14
    assert last["volume"].sum() == pytest.approx(np.pi * (4 / 3 if shape == "sphere" else 1))
    noisy = curved(shape, 20, {"density": 1, "pressure": "1 + 1e-6*noise()"}, 10, scheme=scheme)
    assert abs(hydro.run(noisy, {"time.cfl": 1})["pressure"] - 1).max() < 2e-6


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize("inner", [0, 0.3])
@pytest.mark.parametrize("equations", ["euler", "mhd"])
def test_mass_energy_and_angular_momentum_hold(equations, inner, scheme):
    initial = {
        "density": "1 + r",
        "pressure": "1 + 9*(hypot(r - 0.4, z) < 0.2)",
        "velocity_phi": "r*(1 + z)",
        "velocity_z": 1,
    }
    if equations == "mhd":
        potential = f"(r - {inner}) * (1 - r) * cos(2*pi*z)"
        initial |= {
            "magnetic_field_phi": "r",
            "magnetic_field_z": 0.5,
            "vector_potential_phi": potential,
        }
    simulation = hydro.Simulation(
        curved("r-z", 24, initial, 0.6, inner, physics={"equations": equations}, scheme=scheme)
    )
    before = simulation.solver.totals()
    simulation.advance()
    after = simulation.solver.totals()
    for name in ("mass", "energy", "angular_momentum", "momentum_z"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)
    assert after.get("max_div_b", 0) < 1e-13


def test_the_curl_has_the_cylinders_sign():
    initial = {
        "density": 1,
        "pressure": 1,
        "vector_potential_phi": "r/2",
        "vector_potential_z": "-r^2",
    }
    first = hydro.Simulation(curved("r-z", 8, initial, 1, physics={"equations": "mhd"})).snapshot()
    assert first["magnetic_field_z"] == pytest.approx(1) and first[
        "magnetic_field_phi"
    ] == pytest.approx(2 * first["r"])


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
def test_a_z_pinch_and_a_spinning_column_hold_to_second_order(scheme):
    pinch = {
        "mesh.z": None,
        "initial.velocity_r": 0,
        "time.end": 2,
        "exact": {"velocity_r": 0},
        "scheme": scheme,
    }
    assert (
        order(*(l1_error("z_pinch", pinch | {"mesh.r.cells": n}, "velocity_r") for n in (128, 256)))
        > 1.9
    )
    spin = {"density": 1, "pressure": "2 - exp(-32*r^2)", "velocity_phi": "8*r * exp(-16*r^2)"}
    setups = (curved("cylinder", n, spin, 0.5, exact=spin, scheme=scheme) for n in (128, 256))
    assert order(*(l1_error(setup, field="velocity_phi") for setup in setups)) > 1.8


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize(
    ("shape", "mode", "k"),
    [("cylinder", "j0(k*r)", 3.8317059702075), ("sphere", "sin(k*r)/(k*r)", 4.4934094579091)],
)
def test_standing_sound_converges(shape, mode, k, scheme):
    initial = {"density": f"1 + 1e-6*{mode}", "pressure": f"1/gamma + 1e-6*{mode}"}
    more = {
        "parameters": {"k": k},
        "exact": {"density": f"1 + 1e-6*{mode}*cos(k*t)"},
        "scheme": scheme,
    }
    assert order(*(l1_error(curved(shape, n, initial, 1, **more)) for n in (64, 128))) > 1.85


@pytest.mark.parametrize(
    ("dimensions", "energy", "radius"),
    [(3, 0.851072, 1), (2, 0.311357, 0.75)],
)
def test_sedovs_solution_has_the_published_radii(dimensions, energy, radius):
    assert Sedov(dimensions, 1.4, 1, 0, energy).shock_radius(1) == pytest.approx(radius, rel=1e-5)


@pytest.mark.parametrize("gamma", [1.1, 5 / 3, 2, 3])
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_sedovs_solution_holds_the_mass_it_has_swept_up(dimensions, gamma):
    blast = Sedov(dimensions, gamma, 2, 0, 1)
    shares = (np.arange(100_000) + 0.5) / 100_000
    assert blast.at(blast.shock_radius(1) * shares ** (1 / dimensions), 1)[
        0
    ].mean() == pytest.approx(2, rel=1e-4)


def front(radius, density):
    """Where the density falls through 2 for the last time."""
    n = np.flatnonzero(density > 2)[-1]
    return np.interp(2, density[[n + 1, n]], radius[[n + 1, n]])


@pytest.mark.parametrize("geometry", ["cartesian", "cylindrical", "spherical"])
def test_sedov_and_noh_converge_in_each_symmetry(geometry):
    axis = "x" if geometry == "cartesian" else "r"
    power = ["cartesian", "cylindrical", "spherical"].index(geometry)
    blast = {"density": 1, "pressure": f"where({axis} < cell, 0.02 / cell^{power + 1}, 1e-6)"}
    stream = {"density": 1, f"velocity_{axis}": -1, "pressure": 1e-6}
    inflow = {"state": stream | {"density": f"(1 + t/{axis})^{power}"}}
    for name, initial, outer in (("sedov", blast, "wall"), ("noh", stream, inflow)):
        errors = []
        for cells in (100, 400):
            mesh = {
                "geometry": geometry,
                axis: {"range": [0, 1], "cells": cells, "boundary": ["wall", outer]},
            }
            setup = {"mesh": mesh, "initial": initial, "time": {"end": 0.6}, "exact": name}
            errors.append(l1_error(setup | {"parameters": {"cell": 1 / cells}}))
        assert errors[1] < errors[0] / 2, name


def test_sedov_is_round_in_r_z_with_no_jet():
    simulation = hydro.Simulation("sedov_rz", {"mesh.z.range": [0, 1.2], "mesh.z.cells": 120})
    exact = (2 * simulation.solver.totals()["energy"] / 0.851072) ** 0.2
    simulation.advance()
    last = simulation.view()
    density, radius = last["density"], np.hypot(last["r"], last["z"])
    rays = [np.s_[0], np.s_[1], np.s_[:, 0], np.diag_indices(120)]
    radii = [front(radius[ray], density[ray]) for ray in rays]
    assert np.ptp(radii) < 0.01 and radii == pytest.approx([exact] * 4, rel=0.02)


@pytest.mark.parametrize("shape", SHAPES)
def test_yt_finds_the_mass(shape):
    import yt

    setup = curved(shape, 12, {"density": "1 + r", "pressure": 1, "velocity_r": "r"}, 0.1, 0.2)
    last = hydro.run(setup, output="run", plot=False)
    cells = yt.load(Path("run/snapshot_00001.h5").absolute()).all_data()
    assert cells["gas", "mass"].sum().d == pytest.approx(
        finished(setup).solver.totals()["mass"], rel=1e-12
    )
    assert hydro.load("run")["velocity_r"] == pytest.approx(last["velocity_r"])


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"mesh.r.range": [-1, 1]}, "cannot be negative"),
        ({"mesh.r.boundary": "periodic"}, "cannot be periodic"),
        ({"mesh.r.boundary": ["outflow", "wall"]}, "is the axis"),
        ({"mesh.geometry": "cartesian"}, "does not go with"),
        ({"physics.equations": "mhd"}, "use cylindrical"),
        ({"initial.velocity_x": 1}, "velocity_r"),
        ({"exact": "riemann"}, "Cartesian"),
        ({"exact": "noh"}, "needs a uniform"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.run("sedov", overrides)
