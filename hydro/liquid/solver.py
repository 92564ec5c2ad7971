"""What the two solvers of liquids do alike: their block, their totals and their checkpoints."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.saving import pieces
from hydro.kernels.common import compensated_sum
from hydro.kernels.pipeline import Field, Pipeline, number
from hydro.kernels.threads import Team
from hydro.liquid.model import LiquidModel, keep_places
from hydro.liquid.sides import Sides
from hydro.mesh.block import BlockArray, Box, Piece
from hydro.parallel.decomposition import Decomposition
from hydro.parallel.ranks import ranks
from hydro.problem.complaints import Complaints, Key, attempt
from hydro.problem.fields import Hydrostatic, Profile, first_cell, sample
from hydro.solver import REPAIRS, Budget, Saved


class LiquidSolver:
    """See `hydro.solver.Solver`. Between steps the state has its ghosts."""

    advice: str
    sides: Sides
    fields_needed: int
    """How many it keeps, each of the block's size."""

    def __init__(self, model: LiquidModel, ghosts: int, threads: int) -> None:
        self.model, self.setup = model, model.setup
        try:
            parts = Decomposition(model.grid.shape, ghosts, bool(self.setup.physics.driving))
        except ValueError as error:
            raise self.setup.error([(("mesh",), str(error))]) from None
        self.domain = UniformDomain(model, parts, Team(min(threads, parts.block.useful_threads)))
        self.block, self.box = parts.block, parts.block.box
        self.budget = Budget(dict.fromkeys(REPAIRS, 0.0))
        self.time = np.zeros(1)
        """That of the state's ghosts."""
        self.small_arrays = {"time": self.time, "bounds": model.bounds}
        """For a checkpoint."""
        self._parts = [part for pair in self.setup.mesh.sides for s in pair for part in s.parts]
        self._kept = ["initial"] * any(part.kind == "fixed" for part in self._parts)

    @property
    def memory(self) -> int:
        fields = self.fields_needed + len(self._kept) * self.model.components
        return self.block.bytes_per_component * fields

    def allocate(self) -> None:
        """The arrays. Each solver then makes its `sides`."""
        domain = self.domain
        self.state = domain.arrays["state"] = domain.pool.take()
        domain.arrays |= {name: self.block.allocate(self.model.components) for name in self._kept}
        keep_places(domain)

    def free_array(self) -> BlockArray:
        """One like the state. All others that were taken are given back."""
        self.domain.pool.keep_only(self.state)
        return self.domain.pool.take()

    def sampled(
        self, key: Key, profile: Profile | Hydrostatic, box: Box, on_faces: Sequence[int] = ()
    ) -> np.ndarray:
        """A field of the setup. Raises SetupError."""
        complaints: Complaints = []
        given = profile, str(key[-1]), self.model.grid, box, 0.0, on_faces
        found = attempt(complaints, key, sample, *given)
        if complaints:
            raise self.setup.error(complaints)
        return found

    def refuse_negative(self, key: Key, values: np.ndarray, box: Box, hint: str = "") -> None:
        """Raise SetupError if a field is so anywhere."""
        if (is_bad := values < 0).any():
            place = self.model.grid.describe(first_cell(is_bad, box))
            message = f"must be 0 or more, but is {values[is_bad][0]:g} at {place}{hint}"
            raise self.setup.error([(key, message)])

    def begin(self) -> None:
        """Once the cells have their initial state: fill the ghosts, and find the bounds."""
        for name in self._kept:
            self.sides.fill_images(self.state)
            self.domain.arrays[name].memory[...] = self.state.memory
        self.sides.fill(self.state, 0.0)
        self.model.bounds[:] = np.inf, -np.inf
        self._widen_bounds([self.block.view(self.state, self.block.with_margin(1))])
        self.model.bounds[np.isinf(self.model.bounds)] = 0

    def _widen_bounds(self, parts: list[np.ndarray]) -> None:
        model, own = self.model, self.model.bounds * [-1, 1]
        for cells in parts:
            holds = cells[0] > 0
            for n in (0, *range(model.components)[model.tracers]) if holds.any() else ():
                values = cells[n][holds] / (cells[0][holds] if n else 1)
                own[n] = np.maximum(own[n], [-values.min(), values.max()])
        model.bounds[:] = np.max(ranks.gather(own), axis=0) * [-1, 1]

    def note_inflow(self, array: BlockArray) -> None:
        """Widen the bounds for what the sides give now."""
        domain, sides = self.domain, self.setup.mesh.sides
        boxes = (
            (*self.box[:axis], domain.ghost_box(axis, upper)[axis], *self.box[axis + 1 :])
            for axis, pair in enumerate(sides)
            for upper, side in enumerate(pair)
            if side.kind == "state" and domain.touches(axis, upper)
        )
        self._widen_bounds([self.block.view(array, box) for box in boxes])

    def integrals(
        self, pipeline: Pipeline, densities: Mapping[str, Field], *states: str
    ) -> Callable[..., dict[str, float]]:
        """What finds those of some fields, from these states."""
        for name, density in densities.items():
            pipeline.fold(
                name, compensated_sum, density, number(self.model.grid.unit_volume), size=2
            )
        sweep = self.domain.sweep(pipeline, *states)

        def find(*arrays: BlockArray) -> dict[str, float]:
            parts = sweep.run(*arrays)
            return {
                n: ranks.exact_sum(parts[:, 2 * k : 2 * k + 2]) for k, n in enumerate(densities)
            }

        return find

    def largest_at(self, values: np.ndarray) -> tuple[int, ...]:
        """The cell in which a field is largest, or not finite."""
        values = np.nan_to_num(values, nan=np.inf)
        return max(ranks.gather((values.max(), first_cell(values == values.max(), self.box))))[1]

    def deformation(self) -> None:
        return None

    def first_faces(self) -> dict[str, np.ndarray]:
        return {}

    def repairs(self) -> dict[str, float]:
        return self.budget.by_name()

    def _pieces(self, shared_faces: bool) -> Iterator[tuple[str, Piece]]:
        arrays = {"state": self.state} | {name: self.domain.arrays[name] for name in self._kept}
        for group, array in arrays.items():
            names = [f"{group}/{name}" for name in self.model.names]
            yield from pieces(self.domain, array, shared_faces, names)

    def save(self) -> Saved:
        repairs = {f"repairs/{name}": np.array(value) for name, value in self.repairs().items()}
        return {**dict(self._pieces(False)), **self.small_arrays, **repairs}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """The arrays must have been allocated."""
        for name, values in self.small_arrays.items():
            values[...] = saved[name][()]
        self.budget.update({e: saved[f"repairs/{e.name}"][()].item() for e in self.budget})
        for name, piece in self._pieces(True):
            piece.values[...] = saved[name][piece.place]
        for name in self._kept:
            self.sides.fill_images(self.domain.arrays[name])
        self.sides.fill(self.state, self.time[0])
