import numpy as np
import pytest
from support import box, cli, l1_error, long

import hydro


def energy_kept(overrides):
    simulation = hydro.Simulation("gresho", overrides)
    before = simulation.solver.totals()["kinetic_energy"]
    simulation.advance()
    return simulation.solver.totals()["kinetic_energy"] / before


@pytest.mark.parametrize("mach", [0.1, long(0.01), long(0.001)])
@pytest.mark.parametrize(("reconstruction", "least"), [("muscl", 0.95), long("ppm", 0.98)])
def test_greshos_vortex_keeps_its_energy(reconstruction, least, mach):
    assert (
        least < energy_kept({"parameters.mach": mach, "scheme.reconstruction": reconstruction}) < 1
    )


@pytest.mark.full
def test_a_magnetised_vortex_keeps_its_energy():
    changes = {"physics.equations": "mhd", "initial.magnetic_field_z": 1, "parameters.mach": 0.01}
    assert 0.95 < energy_kept(changes) < 1


@pytest.mark.parametrize("name", ["sod", "strong_shock", "two_rarefactions"])
def test_shocks_are_unharmed(name):
    assert l1_error(name, ["scheme.low_mach=true"]) < 1.05 * l1_error(
        name, ["scheme.integrator=rk3"]
    )


def test_a_weak_shock_does_not_ring():
    setup = box([256], {"density": 1, "pressure": "1 + 0.02 * (x < 0)"}, 0.2, "outflow")
    speed = hydro.run(setup, ["scheme.low_mach=true"])["velocity_x"]
    assert abs(np.diff(speed)).sum() < 2.1 * speed[128]


@pytest.mark.parametrize(
    ("changes", "is_told"),
    [
        (["scheme=null", "parameters.mach=0.04"], True),
        (["scheme=null", "parameters.mach=0.06"], False),
        (["parameters.mach=0.04"], False),
    ],
)
def test_a_slow_flow_gets_a_notice(changes, is_told):
    said = cli("run", "gresho", *changes, "time.end=0.01", "-o", "run", "--no-plot").err
    assert ("scheme.low_mach" in said) == is_told


@pytest.mark.full
@pytest.mark.parametrize("reconstruction", ["muscl", "ppm"])
def test_a_stable_atmosphere_stays_so(reconstruction):
    initial = {"density": "exp(-y)", "velocity_y": "1e-6 * noise()"}
    initial["pressure"] = {"hydrostatic": {"value": 1, "at": 0}}
    setup = box([16, 16], initial, 600, extent=(0, 2), physics={"gravity": {"y": -1}})
    changes = [
        "mesh.y.boundary=wall",
        "scheme.low_mach=true",
        f"scheme.reconstruction={reconstruction}",
    ]
    assert abs(hydro.run(setup, changes)["velocity_y"]).max() < 1e-6
