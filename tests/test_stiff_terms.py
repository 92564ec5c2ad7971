"""Cooling curves with jumps, and super-steps on sharp data."""

import numpy as np
import pytest
from scipy.special import erf
from support import box

import hydro

METHODS = pytest.mark.parametrize("method", ["eulerian", "lagrangian"])


def temperature_after(end, method, **rates):
    initial, physics = {"density": 1, "pressure": 1, "velocity_x": 30}, {"gamma": 2, **rates}
    last = hydro.run(box([4], initial, end, physics=physics, scheme={"method": method}))
    return last["pressure"] / last["density"]


@METHODS
@pytest.mark.parametrize("cutoff", [0.01, 0.5, 0.999])
def test_cooling_stops_at_its_cutoff(method, cutoff):
    law = f"1e3 * density^2 * sqrt(temperature) * (temperature > {cutoff})"
    assert temperature_after(0.01, method, cooling=law) == pytest.approx(cutoff, rel=1e-9)


@METHODS
def test_heating_stops_at_its_cutoff(method):
    found = temperature_after(0.01, method, heating="1e3 * (temperature < 3)")
    assert found == pytest.approx(3, rel=1e-9)


@METHODS
@pytest.mark.parametrize("later", [1, 1000])
def test_cooling_follows_a_jump_in_its_rate(method, later):
    found = temperature_after(5.3e-3, method, cooling=f"where(temperature > 0.5, 100, {later})")
    assert found == pytest.approx(0.5 - later * 3e-4, rel=1e-7)


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize(
    ("law", "field"),
    [
        ("conductivity", "pressure"),
        ("viscosity", "velocity_z"),
        ("resistivity", "magnetic_field_z"),
    ],
)
def test_super_steps_spread_a_spike_as_the_exact_solution_does(law, field, dimensions):
    """The gas is too heavy to move, so the whole run is one step of hundreds of explicit ones."""
    cells, base, density = 256 // dimensions**2, field == "pressure", 1e12
    half, axes = 2 / cells, "xy"[:dimensions]
    inside = " and ".join(f"abs({axis}) < {half}" for axis in axes)
    height = 1e-10 if law == "viscosity" else 1e-4
    initial = {"density": density, "pressure": 1, field: f"{base:d} + {height} * ({inside})"}
    physics = {"gamma": 2, law: 1 if law == "resistivity" else density}
    physics |= {"equations": "mhd"} if law == "resistivity" else {}
    last = hydro.run(box([cells] * dimensions, initial, 0.03, extent=(-1, 1), physics=physics))
    spread = np.sqrt(4 * 0.03)
    parts = ((erf((last[a] + half) / spread) - erf((last[a] - half) / spread)) / 2 for a in axes)
    exact = np.prod(list(parts), axis=0)
    assert last.step == 1
    assert (last[field] - base) / height == pytest.approx(exact, abs=0.02 * exact.max())


def test_a_hot_spot_never_falls_below_its_surroundings():
    initial = {"density": 1, "pressure": "1 + 0.1 * (abs(x) < 0.008)"}
    setup = box([256], initial, 0.02, "wall", (-1, 1), physics={"gamma": 5 / 3, "conductivity": 15})
    fast, explicit = (hydro.run(setup, {"scheme.diffusion": way}) for way in ("rkl2", "explicit"))
    found, expected = (last["pressure"] / last["density"] for last in (fast, explicit))
    assert found.min() > 1 and found == pytest.approx(expected, abs=5e-6)
