"""Runge-Kutta-Legendre steps of second order (Meyer, Balsara and Aslam 2014, eq. 16 and 17)."""

import math
from functools import cache
from typing import NamedTuple


class LegendreStage(NamedTuple):
    """Y_j = Y₀ + μ(Y_j−1 − Y₀) + ν(Y_j−2 − Y₀) + c(Y₁ − Y₀) + length Δt D(Y_j−1)."""

    time: float
    """That of Y_j−1, as a fraction of the step."""
    length: float
    shares: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """μ, ν and c."""


def explicit_steps(stages: int) -> float:
    """How many of Euler's longest stable steps these stages reach."""
    return (stages * stages + stages - 2) / 4


def stages_for(steps: float) -> int:
    """The fewest that reach so far."""
    return max(2, math.ceil((math.sqrt(9 + 16 * steps) - 1) / 2))


def _b(stage: int) -> float:
    return 1 / 3 if stage < 2 else explicit_steps(stage) * 2 / (stage * (stage + 1))


@cache
def legendre_stages(count: int) -> tuple[LegendreStage, ...]:
    """Two are Heun's method, which reaches as far and begins with Euler's whole step."""
    if count == 2:
        return LegendreStage(0, 1), LegendreStage(1, 0.5, (0.5, 0, 0))
    weight = 1 / explicit_steps(count)
    stages = [LegendreStage(0, weight / 3)]
    for j in range(2, count + 1):
        mu, nu = (2 * j - 1) / j * _b(j) / _b(j - 1), -(j - 1) / j * _b(j) / _b(j - 2)
        time = weight / 3 if j == 2 else explicit_steps(j - 1) * weight
        stages.append(LegendreStage(time, mu * weight, (mu, nu, -3 * (1 - _b(j - 1)) * mu)))
    return tuple(stages)
