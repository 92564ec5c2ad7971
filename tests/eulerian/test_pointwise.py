"""Properties that every entry in the tables of limiters, reconstructions and fluxes must have."""

import numpy as np
import pytest

from hydro.eulerian.fluxes import FLUXES
from hydro.eulerian.limiters import LIMITERS
from hydro.eulerian.reconstruction import RECONSTRUCTIONS
from hydro.physics import equations, euler
from hydro.physics.riemann import mirrored

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from branches not taken
GAS = euler.gas_constants(1.4)


def states(seed, count=500):
    values = np.random.default_rng(seed).normal(size=(5, count))
    values[[0, 4]] = np.exp(values[[0, 4]])
    return values


@pytest.mark.parametrize("name", LIMITERS)
def test_limiters_lie_in_swebys_region(name):
    limiter, (a, b) = LIMITERS[name], states(0)[1:3]
    slope, least = limiter(a, b), np.minimum(abs(a), abs(b))
    assert np.array_equal(slope, limiter(b, a)) and np.array_equal(slope, -limiter(-a, -b))
    assert not slope[a * b < 0].any()
    ratio = (slope * np.sign(a) / least)[a * b > 0]
    assert ratio.min() >= 1 - 1e-15 and ratio.max() <= 2
    assert limiter(a, a) == pytest.approx(a)


@pytest.mark.parametrize("name", [name for name, row in RECONSTRUCTIONS.items() if row.function])
def test_parabolas_are_exact_even_at_their_peak(name):
    peak = np.linspace(-3, 3, 61)
    cells = (np.arange(-2, 3)[:, None] - peak) ** 2 + 1 / 12
    down, up = RECONSTRUCTIONS[name].function(cells, 1.0)
    assert cells[2] + up == pytest.approx((0.5 - peak) ** 2, abs=1e-12)
    assert cells[2] - down == pytest.approx((0.5 + peak) ** 2, abs=1e-12)


@pytest.mark.parametrize("name", FLUXES)
def test_fluxes_are_consistent_and_mirror_exactly(name):
    flux, left, right = FLUXES[name].function, states(1), states(2)
    assert flux(left, left, GAS) == pytest.approx(euler.flux(left, GAS), rel=1e-11, abs=1e-12)
    assert np.array_equal(
        flux(left, right, GAS), -mirrored(flux(mirrored(right), mirrored(left), GAS))
    )


def test_wave_strengths_diagonalise_the_equations():
    state, change = states(3), states(4)
    waves = equations.to_waves(state, change, GAS)
    assert equations.from_waves(state, waves, GAS) == pytest.approx(change)
    speeds = state[1] + np.array([-1, 0, 0, 0, 1])[:, None] * euler.sound_speed(state, GAS)
    assert equations.to_waves(state, equations.drift(state, change, GAS), GAS) == pytest.approx(
        speeds * waves
    )


def test_primitive_form_is_the_conservation_law():
    state, change = states(5), 1e-6 * states(6)

    def difference(function):
        return (function(state + change, GAS) - function(state - change, GAS)) / 2

    close = {"rel": 1e-5, "abs": 1e-13}
    assert equations.conserved_change(state, change, GAS) == pytest.approx(
        difference(equations.conserved), **close
    )
    in_primitives = equations.primitive_change(state, difference(equations.flux), GAS)
    assert in_primitives == pytest.approx(equations.drift(state, change, GAS), **close)
