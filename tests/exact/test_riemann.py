import itertools

import numpy as np
import pytest

from hydro.exact.riemann import Tube

# Toro's table 4.3: the two states as (density, velocity, pressure), then p*, u*, ρ*L and ρ*R.
PUBLISHED = [
    ((1, 0, 1), (0.125, 0, 0.1), (0.30313, 0.92745, 0.42632, 0.26557)),
    ((1, -2, 0.4), (1, 2, 0.4), (0.00189, 0, 0.02185, 0.02185)),
    ((1, 0, 1000), (1, 0, 0.01), (460.894, 19.5975, 0.57506, 5.99924)),
    ((1, 0, 0.01), (1, 0, 100), (46.0950, -6.19633, 5.99242, 0.57511)),
    (
        (5.99924, 19.5975, 460.894),
        (5.99242, -6.19633, 46.0950),
        (1691.64, 8.68975, 14.2823, 31.0426),
    ),
]


def tube(left, right, gamma=1.4):
    return Tube(0, 0.0, *([s[0], s[1], 0, 0, s[2], gamma] for s in (left, right)))


@pytest.mark.parametrize(("left", "right", "star"), PUBLISHED)
def test_published_star_states(left, right, star):
    problem = tube(left, right)
    density, velocity, _, _, pressure = problem.at(
        problem.wave_speeds()[2] + np.array([-1e-6, 1e-6]), 1
    )
    assert (pressure[0], velocity[0], *density) == pytest.approx(star, rel=1e-5, abs=1e-5)


def test_vacuum_opens_at_the_escape_speed():
    problem = tube((1, -10, 1), (1, 10, 1))
    edge = 10 - 2 * np.sqrt(1.4) / 0.4
    assert problem.wave_speeds()[1:5] == pytest.approx([-edge, -edge, edge, edge])
    density = problem.at(np.array([-edge - 0.1, -edge + 0.1, 0, edge + 0.1]), 1)[0]
    assert density[0] == density[3] > 0 == density[1] == density[2]


@pytest.mark.parametrize("seed", range(40))
def test_random_solutions_conserve(seed):
    """Over an interval that holds all waves, totals change by the fluxes at its ends alone."""
    random = np.random.default_rng(seed)
    gamma = random.choice([1.1, 1.4, 5 / 3, 3])
    sides = [
        (10 ** random.uniform(-4, 4), 5 * random.normal(), 10 ** random.uniform(-5, 5))
        for _ in "lr"
    ]
    problem = tube(*sides, gamma)
    half = 1.1 * np.abs(problem.wave_speeds()).max()
    ends = np.array([-half, *problem.wave_speeds(), half])
    nodes, weights = np.polynomial.legendre.leggauss(200)

    def conserved(density, u, pressure):
        return np.array([density, density * u, pressure / (gamma - 1) + density * u**2 / 2])

    def flux(density, u, pressure):
        return conserved(density, u, pressure) * u + [0, pressure, pressure * u]

    total = sum(
        conserved(*problem.at(a + (b - a) * (1 + nodes) / 2, 1)[[0, 1, 4]]) @ weights * (b - a) / 2
        for a, b in itertools.pairwise(ends)
    )
    terms = [
        half * conserved(*sides[0]),
        half * conserved(*sides[1]),
        flux(*sides[0]),
        -flux(*sides[1]),
    ]
    assert np.all(np.abs(total - sum(terms)) < 1e-6 * np.abs(terms).sum(axis=0))
