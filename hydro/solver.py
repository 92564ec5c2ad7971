"""What the time loop asks of a solver. Restart, output, plots and errors are written against it."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hydro.mesh.block import Piece
from hydro.mesh.grid import Deformation

OUTRUN = 1.02
"""A step is refused if the waves that it creates, as at an initial jump, break the stability limit.
The margin keeps a run at cfl 1 from tripping over speeds that merely drift."""

CHANGE_PER_STEP = 0.1
"""The change that diffusion should make in one step, as a fraction of the highest temperature.
Its steps are stable at any length, but not accurate."""

CHANGE_PER_SUBSTEP = 0.25
"""The most that a substep of stiff diffusion may change a field, as a share of its range."""
FADED = 0.01
"""The share of its first range below which what is left of a field's variation does not count."""

STIFF_WALL = (
    "diffusion balances a force or heating within a few steps, so beside a wall that holds the "
    "velocity or temperature the error may be a few per cent. Set a shorter time.max_step."
)
STIFF_WALL_CHANGE = 0.02
"""The share of a field's range that diffusion changes in half a step, from which that is said."""


class Entry(NamedTuple):
    """A running total, which is a column of the history."""

    name: str
    is_count: bool = False
    """Whether it counts cells. A cell counts once in each stage that corrects it."""


FALLBACK_CELLS, FLOORED_CELLS = Entry("fallback_cells", True), Entry("floored_cells", True)
FLOOR_MASS, FLOOR_ENERGY = Entry("floor_mass"), Entry("floor_energy")
DUAL_ENERGY_CELLS, DUAL_ENERGY_ADDED = Entry("dual_energy_cells", True), Entry("dual_energy_added")
HEAT_ADDED = Entry("heat_added")
REPAIRS = (
    *(FALLBACK_CELLS, FLOORED_CELLS, FLOOR_MASS, FLOOR_ENERGY),
    *(DUAL_ENERGY_CELLS, DUAL_ENERGY_ADDED),
)
"""The corrections, which every run reports."""


class Budget(dict[Entry, float]):
    """The amount of each entry, in one step or in the whole run."""

    def add(self, amounts: Mapping[Entry, float]) -> None:
        """Add to some entries."""
        for entry, amount in amounts.items():
            self[entry] = self.get(entry, 0) + amount

    def by_name(self) -> dict[str, float]:
        """With counts as whole numbers."""
        return {e.name: int(amount) if e.is_count else float(amount) for e, amount in self.items()}


Saved = dict[str, ArrayLike | Piece]
"""The arrays of a checkpoint by name, or this rank's piece of each."""


class CellError(Exception):
    """A step failed in one cell. The solver still holds the state from before the step."""

    def __init__(self, reason: str, cell: tuple[int, ...]) -> None:
        super().__init__(reason)
        self.cell = cell

    def __reduce__(self) -> tuple[Any, ...]:
        return CellError, (str(self), self.cell)


class Solver(Protocol):
    """A state on a mesh, and the method that advances it."""

    box: tuple[range, ...]
    """The cells that this rank has."""
    advice: str
    """What to try after a failure."""

    @property
    def memory(self) -> int:
        """The bytes that this rank needs."""

    def start(self) -> None:
        """Take the state from the setup's initial fields."""

    def stable_step(self, time: float) -> float:
        """The stability limit on the next time step."""

    def limiting_cell(self) -> tuple[int, ...]:
        """The cell that sets that limit."""

    def advance(self, time: float, dt: float) -> bool:
        """Take one step. False means that it was too long, and that nothing has changed."""

    def fields(self) -> dict[str, np.ndarray]:
        """The primitive fields, indexed in axis order. They are valid until the next call."""

    def deformation(self) -> Deformation | None:
        """Where the cells are now, if they move."""

    def first_faces(self) -> dict[str, np.ndarray]:
        """The normal field on the lower side of each axis, if the field lies on faces."""

    def totals(self) -> dict[str, float]:
        """The columns of the history, after time, step and dt."""

    def repairs(self) -> dict[str, float]:
        """The running totals of fallbacks and floors."""

    def weaknesses(self, time: float) -> list[str]:
        """A warning for each known weakness of the method that the present state meets."""

    def save(self) -> Saved:
        """All that `restore` needs to go on to the bit."""

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Take the state from what `save` returned, as arrays or as HDF5 datasets."""
