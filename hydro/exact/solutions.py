"""The exact solution that a setup names, on the setup's cells."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from hydro.config.fields import Box, sample
from hydro.config.formula import Formula
from hydro.config.schema import Setup
from hydro.config.values import Complaints, attempt
from hydro.exact.riemann import Tube
from hydro.snapshot import Snapshot


class Formulas:
    """A solution given field by field. Like the initial fields it is sampled at cell centres."""

    def __init__(self, setup: Setup, formulas: Mapping[str, Formula]) -> None:
        self._grid, self._formulas = setup.mesh.grid, formulas
        self.names = [name for name in setup.fields if name in formulas]

    def values(self, name: str, box: Box, time: float) -> np.ndarray:
        """One field in a box of cells, as an array that broadcasts to it."""
        return sample(self._formulas[name], "", self._grid, box, time)

    def caveat(self, time: float) -> str | None:
        """Why the solution may not be that of the setup."""
        return None


class RiemannSolution:
    """A shock tube's solution, averaged over each cell."""

    def __init__(self, setup: Setup, tube: Tube) -> None:
        self._setup, self._tube = setup, tube
        self._axis = setup.mesh.grid.axes[tube.axis]
        along = setup.fields[1 + tube.axis]
        states = zip(setup.fields, tube.left, tube.right, strict=True)
        self.names = [name for name, left, right in states if left or right or name == along]

    def values(self, name: str, box: Box, time: float) -> np.ndarray:
        """One field in a box of cells, as an array that broadcasts to it."""
        cells = box[self._tube.axis]
        faces = self._axis.position(np.arange(cells.start, cells.stop + 1))
        profile = self._tube.averages(faces, time)[self._setup.fields.index(name)]
        return profile.reshape([-1 if axis == self._tube.axis else 1 for axis in range(3)])

    def caveat(self, time: float) -> str | None:
        """Why the solution may not be that of the setup."""
        tube, axis = self._tube, self._axis
        fronts = tube.position + time * tube.wave_speeds()[[0, -1]]
        reached = fronts[0] < axis.lower, fronts[1] > axis.upper
        for number, (name, mesh_axis) in enumerate(self._setup.mesh.axes.items()):
            for side, state, hit in zip(
                mesh_axis.boundary, (tube.left, tube.right), reached, strict=True
            ):
                if number == tube.axis:
                    passive = side.kind == "outflow" or (side.kind == "fixed" and not hit)
                    passive |= side.kind == "wall" and not hit and not state[1 + number]
                else:
                    still = not (tube.left[1 + number] or tube.right[1 + number])
                    passive = side.kind in ("outflow", "periodic") or (
                        side.kind == "wall" and still
                    )
                if not passive:
                    return f"The exact solution ignores the {side.kind} boundary of {name}."
        return None


ExactSolution = Formulas | RiemannSolution


def identify(setup: Setup, initial: Snapshot) -> dict[str, Any] | None:
    """Read the numbers of a named solution off the initial state. Raises SetupError."""
    if setup.exact != "riemann":
        return None
    complaints: Complaints = []
    fields = [initial[name] for name in setup.fields]
    tube = attempt(complaints, ("exact",), Tube.find, fields, initial.grid.axes, initial.gamma)
    if complaints:
        raise setup.error(complaints)
    return asdict(tube)


def exact_solution(setup: Setup, numbers: dict[str, Any] | None) -> ExactSolution | None:
    """The setup's exact solution, from what `identify` found. Raises SetupError."""
    if numbers is not None:
        return RiemannSolution(setup, Tube(**numbers))
    if not isinstance(setup.exact, Mapping):
        return None
    solution = Formulas(setup, setup.exact)
    complaints: Complaints = []
    for name in solution.names:
        for box in setup.mesh.grid.slabs():
            if (
                attempt(complaints, ("exact", name), solution.values, name, box, setup.time.end)
                is None
            ):
                break
    if complaints:
        raise setup.error(complaints)
    return solution
