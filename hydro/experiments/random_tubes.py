"""Seeded random Riemann problems. A scheme's constants are judged on these, not on the classics."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydro.exact.riemann import Tube

CELLS = 256


def random_tubes(count: int, seed: int = 0) -> Iterator[tuple[Tube, float]]:
    """Tubes on [0, 1] with no vacuum, each with the time at which its first wave has gone 0.4.

    The densities differ by up to 30 times and the pressures by up to 1000. Each side moves at up
    to twice the larger sound speed.
    """
    generator = np.random.default_rng(seed)
    while count:
        gamma = float(generator.choice([1.1, 1.4, 5 / 3]))
        densities = 30 ** generator.uniform(-0.5, 0.5, 2)
        pressures = 1000 ** generator.uniform(-0.5, 0.5, 2)
        speeds = np.sqrt(gamma * pressures / densities)
        velocities = 2 * speeds.max() * generator.uniform(-1, 1, 2)
        if velocities[1] - velocities[0] < speeds.sum():
            sides = np.transpose([densities, velocities, [0, 0], [0, 0], pressures, [gamma] * 2])
            tube, count = Tube(0, 0.5, *sides.tolist()), count - 1
            yield tube, 0.4 / float(np.abs(tube.wave_speeds()).max())


def setup_of(tube: Tube, end: float) -> dict[str, Any]:
    """The setup that runs a tube."""
    names = {"density": 0, "velocity_x": 1, "pressure": 4}
    return {
        "physics": {"gamma": tube.left[-1]},
        "mesh": {"x": {"range": [0, 1], "cells": CELLS}},
        "initial": {
            name: f"where(x < 0.5, {tube.left[n]!r}, {tube.right[n]!r})"
            for name, n in names.items()
        },
        "time": {"end": end},
    }


def density_error(tube: Tube, end: float, density: np.ndarray) -> float:
    """The mean absolute error against the exact cell averages."""
    faces = np.linspace(0, 1, len(density) + 1)
    return float(np.abs(density - tube.averages(faces[:-1], faces[1:], end)[0]).mean())
