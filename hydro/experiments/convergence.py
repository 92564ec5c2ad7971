"""`hydro converge`: errors and their order under refinement."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hydro.analysis.columns import user_columns
from hydro.analysis.norms import error_norms
from hydro.analysis.picture import new_figure, render
from hydro.config.schema import plain
from hydro.config.setup import Overrides, Source, load_setup
from hydro.errors import SetupError
from hydro.exact.solutions import exact_solution
from hydro.paths import Place, user_path
from hydro.refined_snapshot import RefinedSnapshot
from hydro.runs.run import new_record
from hydro.runs.simulation import Simulation
from hydro.snapshot import Snapshot


@dataclass
class Convergence:
    """L1 errors by field, one for each count of cells: against the exact solution if `is_exact`,
    otherwise against the next finer mesh.
    """

    cells: list[int]
    errors: dict[str, list[float]]
    is_exact: bool
    extrapolated: dict[str, tuple[float, float]] = field(default_factory=dict)
    """With no exact solution: each history column's last value for endless cells, and its error."""

    @property
    def orders(self) -> dict[str, list[float]]:
        """The observed order between each mesh and the next; NaN where there is no error."""
        steps = np.diff(np.log(self.cells))
        with np.errstate(all="ignore"):
            return {name: (-np.diff(np.log(e)) / steps).tolist() for name, e in self.errors.items()}


def _difference_by_level(coarse: RefinedSnapshot, fine: Snapshot, name: str) -> float:
    """Each leaf cell is held against the mean of the finer run over it."""
    assert isinstance(fine, RefinedSnapshot)
    factors, total = np.array([*fine.grid.shape, 1, 1][:3]) // [*coarse.grid.shape, 1, 1][:3], 0.0
    shape = [size for pair in zip(coarse.block, factors, strict=True) for size in pair]
    values, volumes = (coarse.by_block(coarse[one]) for one in (name, "volume"))
    for n, (level, first) in enumerate(zip(coarse.levels.tolist(), coarse.firsts, strict=True)):
        box, grid = (
            tuple(map(range, first * factors, (first + coarse.block) * factors)),
            fine.grid.refined(level),
        )
        weights = grid.volumes(box)
        sums = [
            (one * weights).reshape(shape).sum(axis=(1, 3, 5))
            for one in (fine.on_level(name, level, box), 1)
        ]
        total += float((np.abs(sums[0] / sums[1] - values[n]) * volumes[n]).sum())
    return total / float(volumes.sum())


def _difference(coarse: Snapshot, fine: Snapshot, name: str) -> float:
    """The finer cells are averaged over the coarser one that they make up, on a moving mesh too."""
    if isinstance(coarse, RefinedSnapshot):
        return _difference_by_level(coarse, fine, name)
    pairs = zip(coarse.grid.shape, fine.grid.shape, strict=True)
    shape = [size for few, many in pairs for size in (few, many // few)]
    within = tuple(range(1, len(shape), 2))
    sums = [(values * fine["volume"]).reshape(shape).sum(axis=within) for values in (fine[name], 1)]
    return float(np.average(np.abs(sums[0] / sums[1] - coarse[name]), weights=coarse["volume"]))


def _extrapolated(
    cells: Sequence[int], values: Sequence[float], most: float
) -> tuple[float, float]:
    """Richardson's value from the last three meshes, and Roache's (1994) error bar: 1.25 times its
    distance from the finest run, or 3 times the larger change if they do not converge.
    The order is the observed one, from 1/2 to `most`.
    """
    (a, b, c), (coarse, middle, fine) = 1 / np.array(cells[-3:]), values[-3:]
    first, second = middle - coarse, fine - middle
    orders = np.linspace(0.5, most, 1000)
    ratios = (a**orders - b**orders) / (b**orders - c**orders)
    if not first * second > 0 or first / second < ratios[0]:
        return float(fine), float(3 * max(abs(first), abs(second)))
    rest = second / ((b / c) ** np.interp(first / second, ratios, orders) - 1)
    return float(fine + rest), float(1.25 * abs(rest))


def converge(
    setup: Source,
    cells: Sequence[int],
    overrides: Overrides = None,
    *,
    output: Place | None = None,
) -> Convergence:
    """Run with each count of cells along the first axis, and the other axes in proportion."""
    if np.ndim(cells) != 1 or not all(isinstance(n, int | np.integer) for n in cells):
        raise SetupError(f"cells must be a list of whole numbers, as in [32, 64], not {cells!r}")
    base, counts = load_setup(setup, overrides), sorted(set(cells))
    if len(counts) < 2 + (not base.exact) or counts[0] < 1:
        raise SetupError(
            "give at least two counts of cells, and three if there is no exact solution"
        )
    axes = base.mesh.grid.axes
    meshes = [
        {f"mesh.{a.name}.cells": max(1, round(a.cells * n / axes[0].cells)) for a in axes}
        for n in counts
    ]
    if not base.exact and any(b[key] % a[key] for a, b in itertools.pairwise(meshes) for key in a):
        raise SetupError(
            "with no exact solution, each mesh must divide the next along every axis, "
            "as 32,64,128 do"
        )
    errors: dict[str, list[float]] = {}
    last: Snapshot | None = None
    rows = []
    for mesh in meshes:
        simulation = Simulation(plain(base, python=True), mesh)
        exact = exact_solution(simulation.setup, new_record(simulation).exact)
        simulation.advance()
        coarse, last = last, simulation.snapshot()
        rows.append(simulation.solver.totals() | user_columns(simulation.setup, simulation.view))
        if exact:
            found = {name: norms["l1"] for name, norms in error_norms(last, exact).items()}
        else:
            found = (
                {name: _difference(coarse, last, name) for name in last.fields} if coarse else {}
            )
        for name, error in found.items():
            errors.setdefault(name, []).append(error)
    errors = {
        name: values for name, values in errors.items() if any(values) or name == base.fields[0]
    }
    result = Convergence(counts if base.exact else counts[:-1], errors, bool(base.exact))
    for name in () if base.exact else rows[0]:
        if any(values := [row[name] for row in rows]) and name not in simulation.solver.repairs():
            result.extrapolated[name] = _extrapolated(counts, values, base.scheme.order or 2)
    if output:
        _draw(result, base.description or base.name, user_path(output))
    return result


def _draw(result: Convergence, title: str, path: Path) -> None:
    figure, cells = new_figure(title, 1, 1, 7, 4.8), np.array(result.cells)
    against = "the exact solution" if result.is_exact else "the next finer mesh"
    panel = figure.add_subplot(
        xscale="log", yscale="log", xlabel="cells", ylabel=f"L1 error against {against}"
    )
    for name, errors in result.errors.items():
        panel.plot(cells, errors, "o-", label=f"{name}: order {result.orders[name][-1]:.2f}")
    top = max((errors[0] for errors in result.errors.values()), default=0) or math.nan
    for order, style in ((1, ":"), (2, "--")):
        panel.plot(
            cells,
            1.5 * top * (cells[0] / cells) ** order,
            style,
            color="0.5",
            label=f"order {order}",
        )
    panel.set_xticks(cells, list(map(str, cells)))
    panel.set_xticks([], minor=True)
    panel.legend(frameon=False)
    render(figure, path)
