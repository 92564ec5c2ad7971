"""`hydro stability`: von Neumann analysis of schemes for u_t + a u_x = 0 and u_t = D u_xx.

A scheme is its stencils, {offset: weight}, on the new time level and on each older one:
Σ new·uⁿ⁺¹ = Σ old·uⁿ + Σ older·uⁿ⁻¹. They depend on ν = aΔt/Δx, or on DΔt/Δx².
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hydro.analysis.picture import new_figure, render
from hydro.errors import SetupError
from hydro.names import match, unknown
from hydro.paths import Place, user_path
from hydro.runs.simulation import Simulation

Stencil = dict[int, float]
Levels = Callable[[float], list[Stencil]]
_ONE: Stencil = {0: 1}

ADVECTION: dict[str, Levels] = {
    "upwind": lambda v: [_ONE, {-1: v, 0: 1 - v}],
    "downwind": lambda v: [_ONE, {0: 1 + v, 1: -v}],
    "centred": lambda v: [_ONE, {-1: v / 2, 0: 1, 1: -v / 2}],
    "lax": lambda v: [_ONE, {-1: (1 + v) / 2, 1: (1 - v) / 2}],
    "leapfrog": lambda v: [_ONE, {-1: v, 1: -v}, _ONE],
    "lax_wendroff": lambda v: [_ONE, {-1: v * (1 + v) / 2, 0: 1 - v * v, 1: v * (v - 1) / 2}],
    # The mean of u, and of an upwind step on the result of a downwind one.
    "maccormack": lambda v: [
        _ONE,
        dict(enumerate((np.convolve([v, 1 - v], [1 + v, -v]) + np.eye(3)[1]) / 2, -1)),
    ],
    "beam_warming": lambda v: [
        _ONE,
        {-2: v * (v - 1) / 2, -1: v * (2 - v), 0: (1 - v) * (2 - v) / 2},
    ],
    "fromm": lambda v: [
        _ONE,
        {-2: v * (v - 1) / 4, -1: v * (5 - v) / 4, 0: (1 - v) * (4 + v) / 4, 1: v * (v - 1) / 4},
    ],
    "adams_bashforth": lambda v: [
        _ONE,
        {-1: 3 * v / 4, 0: 1, 1: -3 * v / 4},
        {-1: -v / 4, 1: v / 4},
    ],
}
DIFFUSION: dict[str, Levels] = {
    "explicit_diffusion": lambda d: [_ONE, {-1: d, 0: 1 - 2 * d, 1: d}],
    "crank_nicolson": lambda d: [
        {-1: -d / 2, 0: 1 + d, 1: -d / 2},
        {-1: d / 2, 0: 1 - d, 1: d / 2},
    ],
    "du_fort_frankel": lambda d: [{0: 1 + 2 * d}, {-1: 2 * d, 1: 2 * d}, {0: 1 - 2 * d}],
}
OWN = [f"{shape}_{steps}" for shape in ("constant", "muscl") for steps in ("hancock", "rk2", "rk3")]
OWN += ["ppm_rk3", "weno5_rk3"]

WAVENUMBERS = np.linspace(0, np.pi, 181)[1:]
"""k Δx."""
_SEARCHED = np.arange(1, 1001) / 100


def _measured(name: str) -> Levels:
    """The stencil of one of hydro's schemes, from its response to a small bump on a ramp.

    On a ramp no limiter acts. The response is a cubic in ν, so three steps determine it.
    """
    reconstruction, integrator = name.split("_")
    cells, bump, numbers = np.arange(64), 1e-4, np.array([0.3, 0.6, 0.9])

    def step(height: float, number: float) -> np.ndarray:
        setup = {
            "mesh": {"x": {"range": [0, 64], "cells": 64}},
            "initial": {
                "density": 100 + cells + height * (cells == 32),
                "velocity_x": 1,
                "pressure": 1e-3,
            },
            "scheme": {"reconstruction": reconstruction, "integrator": integrator},
            "time": {"end": 1},
        }
        solver = Simulation(setup).solver
        solver.advance(0, number)
        return solver.fields()["density"][20:45]

    start = cells[20:45] == 32
    changes = [(step(bump, v) - step(-bump, v)) / (2 * bump) - start for v in numbers]
    terms = np.linalg.solve(numbers[:, None] ** [1, 2, 3], changes)
    return lambda v: [
        _ONE,
        dict(zip(range(12, -13, -1), start + v ** np.arange(1, 4) @ terms, strict=True)),
    ]


def _factors(levels: list[Stencil]) -> np.ndarray:
    """The factors by which each wave grows in a step. The first follows the true wave."""
    new, old, *older = (
        np.exp(1j * np.outer(WAVENUMBERS, list(s))) @ list(s.values()) for s in levels
    )
    if not older:
        return (old / new)[None]
    root = np.sqrt(old * old + 4 * new * older[0])
    return np.array([old + root, old - root]) / (2 * new)


@dataclass
class Stability:
    """One scheme. The arrays go with `wavenumbers`, at the number that was asked for."""

    name: str
    limit: float
    """The largest stable Courant or diffusion number: 0 if none, infinity if all up to 10."""
    wavenumbers: np.ndarray
    amplification: np.ndarray
    phase_error: np.ndarray | None
    """The wave's speed over the true one, less 1; None for diffusion."""


def _analyse(name: str, number: float) -> Stability:
    levels = (ADVECTION | DIFFUSION).get(name) or _measured(name)

    def is_stable(v: float) -> bool:
        return bool(np.abs(_factors(levels(v))).max() <= 1 + (1e-6 if name in OWN else 1e-11))

    high = next((v for v in _SEARCHED if not is_stable(v)), math.inf)
    low = high - 0.01
    while 0.005 < low < high - 1e-6:
        middle = (low + high) / 2
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    factors = _factors(levels(number))
    phase = (
        None if name in DIFFUSION else -np.unwrap(np.angle(factors[0])) / (number * WAVENUMBERS) - 1
    )
    return Stability(name, round(float(low), 4), WAVENUMBERS, np.abs(factors).max(axis=0), phase)


def stability(*names: str, number: float = 0.4, output: Place | None = None) -> list[Stability]:
    """Analyse these schemes, or all, at one Courant or diffusion number."""
    known = [*ADVECTION, *OWN, *DIFFUSION]
    if wrong := [name for name in names if not match(name, known)]:
        raise SetupError(unknown("scheme", wrong[0], known))
    if not 0 < number <= 10:
        raise SetupError(f"the Courant number must be above 0 and at most 10, not {number:g}")
    results = [
        _analyse(name, number)
        for name in known
        if not names or any(match(n, known) == name for n in names)
    ]
    if output:
        _draw(results, number, user_path(output))
    return results


def _draw(results: list[Stability], number: float, path: Path) -> None:
    kinds = {"textbook": ADVECTION, "hydro": OWN, "diffusion": DIFFUSION}
    groups = {
        kind: some
        for kind, names in kinds.items()
        if (some := [r for r in results if r.name in names])
    }
    figure = new_figure(f"Von Neumann analysis at the number {number:g}", len(groups), 2, 6, 3.6)
    for row, (kind, group) in enumerate(groups.items()):
        growth = figure.add_subplot(
            len(groups), 2, 2 * row + 1, xlabel="k Δx", ylabel=f"amplification ({kind})"
        )
        if kind == "diffusion":
            growth.plot(WAVENUMBERS, np.exp(-number * WAVENUMBERS**2), "k:", label="exact")
        else:
            phase = figure.add_subplot(
                len(groups), 2, 2 * row + 2, xlabel="k Δx", ylabel="relative error in speed"
            )
        for result in group:
            growth.plot(result.wavenumbers, result.amplification, label=result.name)
            if result.phase_error is not None:
                phase.plot(result.wavenumbers[:-1], result.phase_error[:-1])
        growth.legend(frameon=False, fontsize="x-small", ncols=2)
    render(figure, path)
