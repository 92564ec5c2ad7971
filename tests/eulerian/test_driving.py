"""Driven turbulence."""

from pathlib import Path

import numpy as np
import pytest
from support import assert_same_bits, box, finished, long

import hydro
from hydro.mesh.grid import Axis
from hydro.numerics.modes import Modes
from hydro.numerics.ornstein_uhlenbeck import OrnsteinUhlenbeck

DRIVING = {"power": 2, "correlation_time": 0.2}


def stirred(cells, end, driving=None, initial=None, **physics):
    initial = {"density": 1, "pressure": 1} | (initial or {})
    return box(cells, initial, end, physics={"driving": DRIVING | (driving or {}), **physics})


@pytest.mark.parametrize("cells", [[32], [16, 24], [12, 12, 12], long([8, 64]), long([16, 1, 16])])
@pytest.mark.parametrize("equations", ["euler", long("mhd")])
def test_the_gas_gains_the_power_and_no_momentum(cells, equations):
    initial = {"density": "2 + sin(2*pi*x)", "velocity_x": 0.3}
    initial |= {"magnetic_field_x": 1} if equations == "mhd" else {}
    simulation = hydro.Simulation(stirred(cells, 1, initial=initial, equations=equations))
    before = simulation.solver.totals()
    simulation.advance()
    after = simulation.solver.totals()
    assert [after["energy"] - before["energy"], after["driving_energy"]] == pytest.approx([2, 2])
    for name in ("momentum_x", "momentum_y", "momentum_z"):
        assert after[name] == pytest.approx(before[name], abs=1e-13)


@pytest.mark.parametrize("cells", [[16, 16], [12, 12, 12], [12, 64]])
@pytest.mark.parametrize("solenoidal", [0, 1])
def test_the_force_has_its_band_and_kind(cells, solenoidal):
    simulation = hydro.Simulation(
        stirred(cells, 1, {"wavenumbers": [2, 4], "solenoidal": solenoidal})
    )
    simulation.step()
    last, axes = simulation.view(), "xyz"[: len(cells)]
    waves = np.array(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in cells), indexing="ij"))
    size = np.sqrt((waves**2).sum(axis=0))
    modes = np.array([np.fft.fftn(last[f"velocity_{axis}"]) for axis in axes])
    power = (abs(modes) ** 2).sum(axis=0)
    assert ((power > 1e-20 * power.sum()) == ((size >= 2) & (size <= 4))).all()
    along = abs((modes * waves).sum(axis=0) / np.maximum(size, 1)) ** 2
    assert along.sum() / power.sum() == pytest.approx(1 - solenoidal, abs=1e-12)


def test_the_pattern_has_its_correlation_time_and_share():
    modes = Modes([Axis(name, 0, 1, 16) for name in "xyz"], (1, 3))
    process, found = OrnsteinUhlenbeck(modes, 0.5, 0.7, 0), []
    for time in np.arange(80) * 0.5:
        process.keep(time)
        found.append(process.amplitudes.view(complex).copy())
    squares = np.sum(abs(np.array(found)) ** 2)
    assert np.vdot(found[1:], found[:-1]).real / squares == pytest.approx(np.exp(-1), abs=0.03)
    assert sum(np.sum(abs(modes.split(one)[0]) ** 2) for one in found) / squares == pytest.approx(
        0.7, abs=0.02
    )


def test_threads_and_restarts_change_no_bit_and_the_seed_does():
    setup = stirred([48, 32, 24], 0.03, {"correlation_time": 0.05})
    setup["output"] = {"checkpoint_every": 0.02}
    last = hydro.run(setup, threads=2, output="run", plot=False)
    assert_same_bits(finished(setup, threads=1).view(), last)
    assert_same_bits(hydro.restart(min(Path("run/checkpoints").iterdir()), plot=False), last)
    other = hydro.run(setup, {"physics.driving.seed": 1})
    assert abs(other["velocity_x"] - last["velocity_x"]).mean() > 0.05


@pytest.mark.full
@pytest.mark.parametrize("name", ["driven_turbulence", "driven_mhd_turbulence"])
def test_isothermal_turbulence_settles_near_mach_3(name):
    totals = finished(name, {f"mesh.{axis}.cells": 32 for axis in "xyz"}).solver.totals()
    assert totals["driving_energy"] == pytest.approx(50 * 0.6, rel=1e-9)
    assert 2.5 < np.sqrt(2 * totals["kinetic_energy"]) < 4
