"""The kinetic solver's steps, each in turn with the same scheme in plain NumPy, on one core."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np

import hydro
from hydro.kinetic.advection import WEIGHTS
from hydro.kinetic.space import GHOSTS

_STEPS, _DT, _LENGTH = 40, 0.004, 10 * np.pi

Step = Callable[[], np.ndarray]
"""Takes one, and returns the density."""


def _shifted(values: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    whole, cells = np.floor(shifts), values.shape[1]
    index = (np.arange(-3, cells + 2) - whole.astype(int)[:, None]) % cells
    rows, fraction = np.take_along_axis(values, index, 1), (shifts - whole)[:, None]
    weights = [fraction * np.polynomial.polynomial.polyval(fraction, one) for one in WEIGHTS]
    moved = sum(one * rows[:, n : n + cells + 1] for n, one in enumerate(weights))
    moved = moved.clip(0, rows[:, 2:-2])
    return rows[:, 3:-2] - moved[:, 1:] + moved[:, :-1]


def _field(density: np.ndarray, has_particles: bool) -> np.ndarray:
    width = _LENGTH / len(density)
    waves = 2 * np.pi * np.fft.rfftfreq(len(density), width)[1:]
    green = width / 2 / np.tan(waves * width / 2) if has_particles else 1 / waves
    return np.fft.irfft(np.append(0, 1j * green * np.fft.rfft(density)[1:]))


def _on_mesh(run: hydro.Simulation) -> Step:
    speeds, values = run.view().velocities("electrons")["velocity_x"], run.solver.save()
    values, span = values["species/electrons/values"][0].copy(), _DT / 2
    width, density = speeds[1] - speeds[0], run.snapshot()["density_electrons"]

    def step() -> np.ndarray:
        nonlocal values, span, density
        values = _shifted(values.T, -_field(density, False) * (span / width))
        values = _shifted(values.T, speeds * (_DT * len(density) / _LENGTH))
        density, span = values.sum(axis=0) * width, _DT
        return density

    return step


def _in_cells(run: hydro.Simulation) -> Step:
    x, _, v, _, _, weight = run.solver.save()["species/electrons/rows"].T.copy()
    density, span, cells = run.snapshot()["density_electrons"], _DT / 2, run.grid.cells
    x -= GHOSTS

    def cloud() -> list[tuple[np.ndarray, np.ndarray]]:
        offset = x - (cell := np.floor(x + 0.5))
        shares = 0.5 * (0.5 - offset) ** 2, 0.75 - offset**2, 0.5 * (0.5 + offset) ** 2
        return [((cell.astype(int) + n - 1) % cells, one) for n, one in enumerate(shares)]

    now = cloud()

    def step() -> np.ndarray:
        nonlocal x, v, span, density, now
        field = _field(density, True)
        v -= span * sum(share * field[index] for index, share in now)
        x += v * (_DT * cells / _LENGTH)
        now, span = cloud(), _DT
        density = sum(np.bincount(index, weight * share, cells) for index, share in now)
        return density

    return step


def _seconds(step: Callable[[], object]) -> float:
    start = time.perf_counter()
    for _ in range(_STEPS):
        step()
    return time.perf_counter() - start


def kinetic(repeats: int) -> None:
    """Two streams. Both codes start from the same state, and must end with the same density."""
    print("Times as fast as NumPy")
    cases = [(f"{n} x {2 * n} cells", n, "semi_lagrangian", _on_mesh) for n in (128, 512)]
    cases += [(f"{2048 * n:,} particles", n, "particles", _in_cells) for n in (128, 512)]
    for name, cells, method, plain in cases:
        changes = {"mesh.x.cells": cells, "mesh.velocity_x.cells": 2 * cells, "output": {}}
        changes |= {"scheme.method": method, "time.max_step": _DT, "parameters.amplitude": 0.1}
        run = hydro.Simulation("two_stream", changes, threads=1)
        step = plain(run)
        ratios = [_seconds(step) / _seconds(run.step) for _ in range(repeats + 1)][1:]
        run.step()
        np.testing.assert_allclose(run.view()["density_electrons"], step(), rtol=1e-9)
        print(f"{name:24}{median(ratios):7.1f} ({min(ratios):.1f} to {max(ratios):.1f})")
