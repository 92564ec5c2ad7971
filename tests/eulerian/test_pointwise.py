"""Properties that every entry in the tables of limiters, reconstructions and fluxes must have."""

import numpy as np
import pytest

from hydro.eulerian.fluxes import FLUXES
from hydro.eulerian.limiters import LIMITERS
from hydro.eulerian.reconstruction import RECONSTRUCTIONS
from hydro.physics import equations, euler

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from branches not taken
GAS = euler.gas_constants(1.4)


def states(seed, width=5):
    """Random states; with a field, all have the same Bx, and some no Bx or no other component."""
    values = np.random.default_rng(seed).normal(size=(width, 500))
    values[[0, 4]] = np.exp(values[[0, 4]])
    if width == 8:
        values[5] = np.linspace(-2, 2, 500).round(1)
        values[6:, ::7] = 0
    return values


def mirrored(state):
    return state * np.array([1, -1, 1, 1, 1, 1, -1, -1])[: len(state), None]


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


WIDTHS = {"euler": 5, "mhd": 8}


@pytest.mark.parametrize(
    ("name", "width"), [(name, WIDTHS[e]) for name, row in FLUXES.items() for e in row.equations]
)
def test_fluxes_are_consistent_and_mirror_exactly(name, width):
    flux, left, right = FLUXES[name].function, states(1, width), states(2, width)
    assert flux(left, left, GAS) == pytest.approx(equations.flux(left, GAS), rel=1e-11, abs=1e-12)
    assert np.array_equal(
        flux(left, right, GAS), -mirrored(flux(mirrored(right), mirrored(left), GAS))
    )


def test_hlld_is_continuous_as_the_normal_field_passes_zero():
    left, right, fluxes = states(1, 8), states(2, 8), []
    left[1, :100] = right[1, :100] = 0
    for normal in (-1e-9, 0, 1e-9):
        left[5] = right[5] = normal
        fluxes.append(FLUXES["hlld"].function(left, right, GAS))
    assert np.ptp(fluxes, axis=0).max() < 1e-7


def test_hlld_holds_a_standing_rotational_discontinuity():
    left, right = (
        np.array([[4, -1, y / 2, z / 2, 1, 2, y, z]], float).T for y, z in ((1, 0), (0.6, -0.8))
    )
    left[2:4], right[2:4] = -left[2:4], -right[2:4]
    assert equations.flux(left, GAS) == pytest.approx(equations.flux(right, GAS))
    assert FLUXES["hlld"].function(left, right, GAS) == pytest.approx(equations.flux(left, GAS))


@pytest.mark.parametrize("width", WIDTHS.values())
def test_wave_strengths_diagonalise_the_equations(width):
    state, change = states(3, width), states(4, width)
    frame = equations.wave_basis(state, GAS), state
    waves = equations.to_waves(change, *frame)
    assert equations.from_waves(waves, *frame) == pytest.approx(change, abs=1e-7)
    fast, zero = equations.fastest_wave(state, GAS), np.zeros(500)
    speeds = [-fast, zero, zero, zero, fast]
    if width == 8:
        alfven = abs(state[5]) / np.sqrt(state[0])
        slow = alfven * euler.sound_speed(state, GAS) / fast
        speeds = [-fast, -alfven, -slow, zero, slow, alfven, fast, zero]
    moved = equations.to_waves(equations.drift(state, change, GAS), *frame)
    assert moved == pytest.approx((state[1] + speeds) * waves, abs=1e-6)


@pytest.mark.parametrize("width", WIDTHS.values())
def test_primitive_form_is_the_conservation_law(width):
    state, change = states(5, width), 1e-6 * states(6, width)
    change[5:6] = 0

    def difference(function):
        return (function(state + change, GAS) - function(state - change, GAS)) / 2

    close = {"rel": 1e-5, "abs": 1e-13}
    assert equations.conserved_change(state, change, GAS) == pytest.approx(
        difference(equations.conserved), **close
    )
    in_primitives = equations.primitive_change(state, difference(equations.flux), GAS)
    assert in_primitives == pytest.approx(equations.drift(state, change, GAS), **close)
