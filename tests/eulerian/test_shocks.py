"""Highly compressible shocks, shocks under dual energy, and the schemes on random tubes."""

import numpy as np
import pytest
from scipy.special import ellipj, ellipk
from support import MAIN_SCHEMES, box, label, long

import hydro
from hydro.experiments.criteria import PEER_SCHEMES
from hydro.experiments.random_tubes import density_error, random_tubes, setup_of

OTHER_SCHEMES = [
    {"integrator": "rk2"},
    {"limiter": "superbee"},
    {"characteristic": True},
    {"reconstruction": "ppm", "characteristic": True},
    *({"flux": flux} for flux in ("godunov", "hlle", "rusanov", "lax_friedrichs")),
]
SCHEMES = [*MAIN_SCHEMES, *(long(s) for s in OTHER_SCHEMES)]


def shock_speed(mach, gamma=1):
    """Of the shock that stops a stream, over the stream's sound speed."""
    return (gamma + 1) / 4 * mach + np.hypot((gamma + 1) / 4 * mach, 1) - mach


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.parametrize(
    ("mach", "cells"),
    [(5, 64), (8, 65), (20, 64), (37, 65), long(100, 64)],
)
def test_isothermal_streams_pile_up_a_slab(mach, cells, scheme):
    overrides = {"parameters.mach": mach, "mesh.x.cells": cells, "scheme": scheme, "exact": None}
    last = hydro.run("isothermal_collision", overrides)
    slab = last["density"][abs(last["x"]) < 0.5 - 7 / cells]
    exact = 1 + mach / shock_speed(mach)
    assert slab.mean() == pytest.approx(exact, rel=0.03)
    # Above Mach 20 the sound that a slow shock sends out can be louder; the manual says so.
    assert slab == pytest.approx(exact, rel=0.03 if mach <= 20 else 0.05)


@pytest.mark.parametrize("field", [{"magnetic_field_x": 3}, {"magnetic_field_y": 0.01}], ids=str)
def test_a_magnetised_slab(field):
    """Its pressure, ρc² + B²/2, balances that of the stream; a field along the flow has none."""
    initial = {"density": 1, "velocity_x": "-20 * sign(x)", **field}
    physics = {"equations": "mhd", "sound_speed": 1}
    last = hydro.run(box([64], initial, 5, "outflow", physics=physics))
    across = field.get("magnetic_field_y", 0) ** 2 / 2
    density = max(np.roots([across, 1 - across, -402 - across, 1 + across]).real)
    assert last["density"][abs(last["x"]) < 0.2] == pytest.approx(density, rel=0.03)


@pytest.mark.full
def test_streams_that_cool_at_once_pile_up_the_isothermal_slab():
    initial = {"density": 1, "pressure": 1, "velocity_x": "-12 * sign(x)"}
    physics = {"gamma": 5 / 3, "cooling": "1e6 * density * (temperature - 1)"}
    last = hydro.run(box([32], initial, 0.3 / shock_speed(12), "outflow", physics=physics))
    assert last["density"][10:22] == pytest.approx(1 + 12 / shock_speed(12), rel=0.03)


@pytest.mark.full
def test_isothermal_accretion_onto_a_sphere_converges():
    """The shock must leave the surface, at the same place on both meshes."""

    def radius(cells):
        side = {"state": {"density": "(1 + 15*t/r)^2", "velocity_r": -15}}
        axis = {"range": [1, 1.2], "cells": cells, "boundary": ["wall", side]}
        setup = {
            "physics": {"sound_speed": 1},
            "mesh": {"geometry": "spherical", "r": axis},
            "initial": {"density": 1, "velocity_r": -15},
            "time": {"end": 0.5},
        }
        last = hydro.run(setup)
        return last["r"][last["velocity_r"] > -7].max() - 1

    assert (coarse := radius(50)) == pytest.approx(radius(100), abs=0.004) and coarse > 0.01


def ripples(mach, gamma, scheme, cells, equations="euler"):
    """The largest transverse speed, while a reflected shock crosses most of a noisy box."""
    mesh = {
        n: {"range": [0, c], "cells": c, "boundary": "periodic"}
        for n, c in zip("xyz", cells, strict=False)
    }
    mesh["x"]["boundary"] = ["wall", "fixed"]
    initial = {"density": f"1 + 1e-6 * noise() * (x < {cells[0] - 2})", "velocity_x": -mach}
    setup = {
        "physics": {"equations": equations}
        | ({"gamma": gamma} if gamma > 1 else {"sound_speed": 1}),
        "mesh": mesh,
        "initial": initial | ({"pressure": "1/gamma"} if gamma > 1 else {}),
        "scheme": scheme,
        "time": {"end": 0.8 * cells[0] / shock_speed(mach, gamma)},
    }
    last = hydro.run(setup)
    assert last["density"][cells[0] // 2] == pytest.approx(
        1 + mach / shock_speed(mach, gamma), 0.03
    )
    return np.hypot(last["velocity_y"], last["velocity_z"]).max()


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.parametrize(
    ("mach", "gamma", "cells"),
    [
        (5, 1, (64, 16)),
        (3, 1.4, (64, 16)),
        (10, 1.1, (48, 16)),
        *(long(m, 1, (32, 2 * m + 8)) for m in (2, 7, 20, 50)),
    ],
)
def test_a_plane_shock_stays_plane(mach, gamma, cells, scheme):
    assert ripples(mach, gamma, scheme, cells) < 1e-3


@pytest.mark.parametrize(
    ("cells", "equations"), [((24, 32), "euler"), ((24, 32), "mhd"), ((24, 12, 12), "euler")]
)
def test_a_slow_shock_pumps_no_waves_along_its_front(cells, equations):
    assert ripples(16 if len(cells) == 2 else 8, 1, {}, cells, equations) < 1e-5


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize(("speed", "fraction"), [(20, 1e-3), (-5, 0.01), (20, 0.1)])
@pytest.mark.parametrize("equations", ["euler", "mhd"])
def test_dual_energy_leaves_the_heat_of_a_shock_in_any_frame(
    equations, speed, fraction, scheme, caplog
):
    """The thermal fraction behind the shocks is 1/speed². Below the switch, the run must warn."""
    initial = {"density": 1, "pressure": 1e-6, "velocity_x": f"{speed} - sign(x)"}
    physics, scheme = {"gamma": 5 / 3, "equations": equations}, scheme | {"dual_energy": fraction}
    last = hydro.run(box([200], initial, 0.4, extent=(-1, 1), physics=physics, scheme=scheme))
    slab = abs((last["x"] - 0.4 * speed + 1) % 2 - 1) < 0.09
    is_drowned = fraction * speed**2 > 1
    assert ("heat behind a shock" in caplog.text) == is_drowned
    assert last["density"].max() == pytest.approx(4, rel=0.15 if is_drowned else 0.07)
    assert last["pressure"][slab].mean() == pytest.approx(4 / 3, rel=0.03)


def test_dual_energy_keeps_a_smooth_cold_compression_on_its_adiabat_until_it_breaks():
    initial = {"density": 1, "pressure": 1e-7, "velocity_x": "20 + sin(2*pi*x)"}
    setup = box([256], initial, 0.3, scheme={"dual_energy": 1e-3})
    simulation = hydro.Simulation(setup)
    simulation.advance(0.1)
    last = simulation.view()
    assert last["density"].max() > 2
    assert last["pressure"] == pytest.approx(1e-7 * last["density"] ** 1.4, rel=1e-3)
    simulation.advance()
    conserving = hydro.run(setup, {"scheme.dual_energy": None})
    assert simulation.view()["pressure"].max() == pytest.approx(conserving["pressure"].max(), 0.05)


def test_dual_energy_takes_no_cold_fall_for_a_shock():
    """Each parcel swings as a pendulum does."""
    physics, initial = {"gravity": {"x": "-sin(2*pi*x) / (2*pi)"}}, {"density": 1, "pressure": 1e-9}
    last = hydro.run(box([512], initial, 1.2, physics=physics, scheme={"dual_energy": 1e-3}))
    start = np.linspace(0, 0.4999, 5000)
    modulus = np.sin(np.pi * start)
    end = np.arcsin(modulus * ellipj(ellipk(modulus**2) - 1.2, modulus**2)[0]) / np.pi
    exact = np.interp(abs(last["x"]), end, np.gradient(start, end))
    assert last["density"] == pytest.approx(exact, rel=0.02)


@pytest.mark.full
def test_ppm_beats_muscl_and_both_converge_on_random_tubes():
    def errors(scheme, cells):
        runs = (
            (problem, hydro.run(setup_of(*problem), scheme | {"mesh.x.cells": cells}))
            for problem in random_tubes(24, seed=2)
        )
        return np.array([density_error(*problem, last["density"]) for problem, last in runs])

    muscl, *others = found = [errors(scheme, 256) for scheme in PEER_SCHEMES]
    for ppm in others:
        assert np.log(ppm / muscl).mean() < 0
    for scheme, fine in zip(PEER_SCHEMES, found, strict=True):
        assert (fine < 0.8 * errors(scheme, 64)).all()
