"""Keep density and pressure positive: first-order fluxes where needed, and floors after that.

A cell that a stage leaves unphysical is flagged, and the stage is redone with first-order fluxes
on the faces of flagged cells. Both cells of a face use the same flux, so this conserves. It is
repeated until no new cell is flagged. Floors do not conserve, so what they add is recorded.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydro.config.fields import first_cell
from hydro.eulerian.stage import Stages
from hydro.eulerian.survey import crossing_rate
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Pipeline, stored
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import Block, BlockArray
from hydro.parallel.threads import Team
from hydro.physics import euler
from hydro.physics.euler import DENSITY, PRESSURE
from hydro.solver import CellError

FLOOR_FRACTIONS = (1e-12, 1e-20)
"""The default floors, as fractions of the least initial density and pressure."""

_RESOLVED = 1e-14
"""A thermal energy below this fraction of the kinetic would be lost in round-off again."""


@dataclass
class Repairs:
    """Running totals. A cell counts once in each stage that repairs it."""

    fallback_cells: int = 0
    floored_cells: int = 0
    floor_mass: float = 0.0
    floor_energy: float = 0.0


@pointwise
def _flag(conserved: State, spacing: State, floors: State, gas: State, flag: Lanes) -> Lanes:
    return where(crossing_rate(conserved, spacing, floors, gas) < math.inf, flag, 1.0)


class Fallback:
    """Redoes a stage with first-order fluxes around its unphysical cells."""

    def __init__(
        self,
        stages: Stages,
        block: Block,
        team: Team,
        example: BlockArray,
        fill_ghosts: Callable[[BlockArray], None],
    ) -> None:
        self._block, self._fill_ghosts = block, fill_ghosts
        self._flags = flags = block.allocate(1)
        marking, flag = Pipeline(), stored("flags", 1)
        marking.store(flag, _flag, *stages.survey_arguments(stages.stored("result")), flag[0])
        self._mark = Sweep(marking, block, team, {"result": example, "flags": flags})
        arrays = dict.fromkeys(("state", "start", "result"), example) | {"flags": flags}
        self._careful = {
            blended: Sweep(stages.stage(blended, careful=True), block, team, arrays)
            for blended in stages.blendings
        }

    def redo(self, arrays: tuple[BlockArray, ...], blended: bool, rates: np.ndarray) -> int:
        """Mend the result, and each tile's peak rate with it. Returns the cells flagged."""
        block, flags, flagged = self._block, self._flags, 0
        while (bad_tiles := np.flatnonzero(rates == math.inf)).size:
            self._mark.run(arrays[-1], flags, tiles=bad_tiles)
            self._fill_ghosts(flags)
            before, flagged = flagged, int(block.view(flags).sum())
            if flagged == before:
                break
            near = [n for n in range(len(rates)) if block.view(flags, block.tile_box(n, 1)).any()]
            totals = self._careful[blended].run(*arrays, flags, tiles=np.array(near))
            rates[near] = totals[near].max(axis=(1, 2))
        flags.memory[...] = 0
        return flagged


def apply_floors(
    stages: Stages, block: Block, before: BlockArray, after: BlockArray, rates: np.ndarray
) -> tuple[int, float, float]:
    """Raise unphysical cells to the floors. Returns their number, and the mass and energy density
    added. A cell that has lost its mass keeps the velocity and temperature that it had before.
    """
    count, added = 0, []
    for tile in np.flatnonzero(rates == math.inf).tolist():
        box = block.tile_box(tile)
        cells = block.view(after, box)
        with np.errstate(all="ignore"):
            bad = crossing_rate(cells, stages.spacing, stages.floors, stages.gas) == math.inf
            found = cells[:, bad]
            old = euler.primitive(block.view(before, box)[:, bad], stages.gas)
            old[PRESSURE] *= stages.floors[0] / old[DENSITY]
            old[DENSITY] = stages.floors[0]
            emptied = found[DENSITY] < stages.floors[0]
            state = where(emptied, old, euler.primitive(found, stages.gas))
            kinetic = 0.5 * state[DENSITY] * (state[1:4] ** 2).sum(axis=0)
            least = 2 * stages.floors[1] + _RESOLVED * kinetic
            state[PRESSURE] = np.maximum(state[PRESSURE], least)
            floored = euler.conserved(state, stages.gas)
            floored[:4] = np.where(emptied, floored[:4], found[:4])
            still_bad = (
                crossing_rate(floored, stages.spacing, stages.floors, stages.gas) == math.inf
            )
        beyond_help = np.zeros_like(bad)
        beyond_help[bad] = still_bad | ~np.isfinite(found).all(axis=0)
        if beyond_help.any():
            raise CellError("a value is no longer finite", first_cell(beyond_help, box))
        cells[:, bad] = floored
        count += int(bad.sum())
        added.append((floored - found)[[DENSITY, PRESSURE]])
    mass, energy = map(math.fsum, np.concatenate(added, axis=1))
    return count, mass, energy
