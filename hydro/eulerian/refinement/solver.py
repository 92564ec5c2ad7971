"""The Eulerian solver on a mesh that is refined, and that may change between steps."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hydro.errors import RunError, SetupError
from hydro.eulerian.flow import GodunovFlow
from hydro.eulerian.initial import InitialState
from hydro.eulerian.model import SourceFunction
from hydro.eulerian.refinement import saving
from hydro.eulerian.refinement.balance import Balance
from hydro.eulerian.refinement.boundaries import RefinedBoundaries
from hydro.eulerian.refinement.choice import Region, block_shape, covering, next_refined
from hydro.eulerian.refinement.domain import RefinedDomain
from hydro.eulerian.refinement.estimate import FINEST, KEEP, Estimate
from hydro.eulerian.refinement.regrid import OutOfMemoryError, Regrid
from hydro.eulerian.solver import EulerianSolver
from hydro.kernels.cache import compiling
from hydro.kernels.threads import Team
from hydro.mesh.block import BlockArray
from hydro.mesh.tree import Forest, Tree, level_of
from hydro.parallel.ranks import ranks
from hydro.physics.state import MAGNETIC
from hydro.problem.fields import Table
from hydro.problem.setup import Setup
from hydro.solver import Saved

_CALM_LOOKS = 2
"""How often in a row a block must have wanted nothing before it is merged."""

_MOST_STEPS, _MOST_STEPS_IN_TIME = 16, 4
"""Between two looks at the mesh; and the same if `where` depends on the time."""

_FIRST_CELLS = {1: 1 << 14, 2: 1 << 18, 3: 1 << 19}
"""By split axes, the most cells of the even mesh on which the initial state is first sampled. It
shows features that the base mesh would miss."""

_PROBES, _PROBES_IF_LOST, _LOOKS_IF_LOST = 1 << 23, 1 << 20, 4
"""The points on each level at which a fixed region is looked for. Then those for a moving one that
holds in no cell, and after how many looks each time."""

_NOWHERE = "mesh.refinement.where holds in no cell, so it refines nothing."


def _has_fixed_side(setup: Setup) -> bool:
    sides = (side for pair in setup.mesh.sides for side in pair)
    return any(part.kind == "fixed" for side in sides for part in side.parts)


class RefinedSolver(EulerianSolver):
    """A restart must keep the `block` of the checkpoint, if that has one."""

    _domain: RefinedDomain
    _boundaries: RefinedBoundaries

    def __init__(
        self,
        setup: Setup,
        threads: int,
        source: SourceFunction | None = None,
        block: tuple[int, ...] | None = None,
    ) -> None:
        assert setup.mesh.refinement
        self._keys, self._saved_block = setup.mesh.refinement, block
        super().__init__(setup, GodunovFlow, threads, source)
        self._keeps_initial |= _has_fixed_side(setup)
        where, forest = self._keys.where, self._domain.forest
        is_fixed = where is not None and where.variables <= set(setup.mesh.axes)
        self._region, self._condition = where if is_fixed else None, None if is_fixed else where
        self._adapts = bool(self._keys.levels and (self._keys.follow or self._condition))
        self._is_timed = bool(self._condition and "t" in self._condition.variables)
        self._margin = max(2, min(forest.block[n] for n in forest.split) // 8)
        """The cells that a feature may cross between two looks."""
        self._since_look = np.array([0.0, 0.0, 1.0, 0.0])
        """The steps, the cells that a signal may have crossed, `Estimate`'s last share, and the
        looks in a row at which the condition has held nowhere."""
        self._initial = InitialState(self._domain, self._terms)
        self._regrid = Regrid(self._domain, super().memory + self._packed_bytes)
        self.regrids = 0
        """How often the mesh has changed since this was made."""

    def _lay_out(self, ghosts: int, threads: int) -> RefinedDomain:
        model, ghosts = self._model, max(ghosts, 2)
        # Such a side has the field in the middle of cells, so each face needs the cell beyond it.
        ghosts += model.magnetic and _has_fixed_side(model.setup)
        least = 2 * (ghosts + ghosts % 2)
        try:
            block = self._saved_block or block_shape(model.grid, self._keys.block, least)
            if any(1 < cells < least for cells in block):
                raise ValueError(
                    f"this scheme needs blocks of {least} cells, but the run's are smaller"
                )
            periodic = [model.kinds(n)[0].is_periodic for n in range(model.dimensions)]
            forest = Forest(
                model.grid, block, (*periodic, False, False)[:3], model.topology.level_sides
            )
            if self._keys.levels >= min(forest.depth, 41):
                raise ValueError(f"this mesh may have {min(forest.depth, 41) - 1} levels at most")
        except ValueError as error:
            raise model.setup.error([(("mesh", "refinement"), str(error))]) from None
        return RefinedDomain(model, forest, ghosts, Team(threads))

    @property
    def _packed_bytes(self) -> int:
        """For each block: what its faces share, and a copy of its state for output."""
        return (
            2 * self._model.components + 4 * self._model.may_balance
        ) * self._block.bytes_per_component

    @property
    def memory(self) -> int:
        """For the base mesh. Each finer one is checked when it is wanted."""
        blocks = self._model.grid.cells / np.prod(self._domain.forest.block) / ranks.size
        return int(blocks * (super().memory + self._packed_bytes))

    @property
    def cells(self) -> int:
        """Those of the present mesh, on all ranks."""
        return len(self._domain.tree) * int(np.prod(self._domain.forest.block))

    def _new_boundaries(self) -> RefinedBoundaries:
        self._balance = Balance(self._domain) if self._model.may_balance else None
        return RefinedBoundaries(self._domain, self._balance)

    def _find_balance(self) -> None:
        if self._balance:
            self._balance.start(self._initial, self._boundaries.zones, free := self._free_array())
            self._boundaries.fill_within(free)
            self._balance.finish()

    def _covering(self, region: Region, probes: int) -> np.ndarray:
        def check(leaves: int) -> None:
            self._regrid.check_memory(leaves, leaves // ranks.size)

        return covering(self._domain.forest, region, self._keys.levels, probes, check)

    @cached_property
    def _required(self) -> np.ndarray:
        """The nodes that always have children."""
        nothing = self._domain.forest.roots[:0]
        return self._covering(self._region, _PROBES) if self._region else nothing

    def _sought(self, wants: np.ndarray, time: float) -> np.ndarray:
        """Those for a region that moves, if it may lie between the cells' centres."""
        where, lost = self._condition, int(self._since_look[3])
        if not where or not where.variables <= {*self._model.setup.mesh.axes, "t"}:
            return self._required
        self._since_look[3] = 0 if wants.max() == FINEST else lost + 1
        if wants.max() == FINEST or lost % _LOOKS_IF_LOST:
            return self._required
        return self._covering(lambda points: where(points | {"t": time}), _PROBES_IF_LOST)

    @cached_property
    @compiling()
    def _estimate(self) -> Estimate:
        return Estimate(self._domain, self._condition, self._margin)

    def _look(self, time: float) -> np.ndarray:
        """What each leaf wants. This fills the state's ghosts."""
        self._boundaries.fill(self._state, time)
        if not self._adapts:
            return np.zeros((len(self._domain.tree), len(self._domain.forest.directions)), np.int8)
        wants, share = self._estimate(self._state, self._free_array(), time)
        self._since_look[:3] = 0, 0, share
        return wants

    def _next_tree(
        self, wants: np.ndarray, is_calm: np.ndarray, required: np.ndarray, splits: bool = True
    ) -> Tree | None:
        """None if it is the present one."""
        tree, forest = self._domain.tree, self._domain.forest
        wanted = next_refined(tree, wants, is_calm, self._keys.levels)
        wanted = np.concatenate([wanted, required[tree.has(required) | tree.refines(required)]])
        refined = forest.balanced(wanted if splits else wanted[tree.refines(wanted)])
        return None if np.array_equal(refined, tree.refined) else Tree(forest, refined)

    def _first_tree(self) -> Tree:
        forest, nodes = self._domain.forest, [self._required, self._sought(np.zeros(1), 0.0)]
        level, cells = forest.roots, self._model.grid.cells
        for _ in range(self._keys.levels * self._adapts):
            if (cells := cells * len(forest.corners)) <= _FIRST_CELLS[len(forest.split)]:
                nodes.append(level)
                level = forest.children(level).ravel()
        return Tree(forest, forest.balanced(np.concatenate(nodes)))

    def _sample(self, tiles: np.ndarray) -> None:
        self._initial.set(self._state, list(map(self._domain.patch, tiles.tolist())))
        if self._keeps_initial:
            self._domain.arrays["initial"].memory[...] = self._state.memory

    def _remember_sides(self) -> None:
        if self._keeps_initial:
            self._boundaries.fill_images(initial := self._domain.arrays["initial"])
            for side in self._boundaries.given:
                side.remember(initial)

    def _set_initial_state(self) -> None:
        """It is sampled afresh in each new block. The mesh first only grows, then only shrinks,
        and then grows again, so it cannot swing between two trees.
        """
        try:
            self._regrid.begin(self._first_tree())
            self._allocate()
            self._sample(np.arange(len(self._domain.layout.own)))
            self._boundaries = self._new_boundaries()
            self._remember_sides()
            for splits in (True, False, True) * self._adapts:
                while tree := self._next_tree(
                    self._look(0.0),
                    np.full(len(self._domain.tree), not splits),
                    self._required,
                    splits,
                ):
                    self._sample(self._regrid.to_unset(tree, self._state))
                    self._remember_sides()
        except OutOfMemoryError as error:
            raise self._model.setup.error([(("mesh", "refinement"), str(error))]) from None
        self._find_balance()
        self._least, self._calm = self._initial.least, np.zeros(len(self._domain.tree), np.int8)

    def advance(self, time: float, dt: float) -> bool:
        rate = self._rate
        if not super().advance(time, dt):
            return False
        self._since_look[:2] += 1, self._since_look[2] * max(rate, self._rate) * dt
        return True

    def adapt(self, time: float) -> None:
        """Before a step: change the mesh, if it is time to look. Raises RunError."""
        steps, crossed, share, _ = self._since_look.tolist()
        most = _MOST_STEPS_IN_TIME if self._is_timed else _MOST_STEPS
        if not self._adapts or (steps < most and crossed + share <= self._margin):
            return
        wants = self._look(time)
        calm = np.where(wants.max(axis=1) >= KEEP, 0, np.minimum(self._calm + 1, _CALM_LOOKS))
        is_calm, self._calm = calm >= _CALM_LOOKS, calm.astype(np.int8)
        required = self._sought(wants, time)
        while tree := self._next_tree(wants, is_calm, required):
            is_far = (wants.max(axis=1) == FINEST) & (
                self._domain.tree.levels + 1 < self._keys.levels
            )
            self._move_to(tree)
            if not is_far.any() and tree.refines(required).all():
                return
            wants, is_calm = self._look(time), np.zeros(len(tree), bool)
        if not self._split:  # the flow comes next
            self._boundaries.has_ghosts = self._state

    def _move_to(self, tree: Tree) -> None:
        domain, old = self._domain, self._domain.tree
        arrays: list[BlockArray] = [domain.arrays["initial"]] if self._keeps_initial else []
        domain.pool.keep_only(self._state)
        tiles, added = self._regrid.to(tree, [*arrays, self._state], self._boundaries)
        self._calm = self._calm[old.find(tree.leaves)] * old.has(tree.leaves)
        self._budget.add(added)
        self._model.is_balanced[0] = 0
        if arrays and not any(isinstance(one, Table) for one in domain.setup.initial.values()):
            try:
                self._initial.set_again(arrays[0], list(map(domain.patch, tiles.tolist())))
            except SetupError as error:
                raise RunError(str(error)) from None
        self._remember_sides()
        self._rate, self.regrids = self._cfl_rate(self._state), self.regrids + 1

    def first_faces(self) -> dict[str, np.ndarray]:
        """Those of each of this rank's blocks, flat."""
        model, domain, found = self._model, self._domain, {}
        for axis in range(model.dimensions * model.magnetic):
            box = (*self.box[:axis], range(1), *self.box[axis + 1 :])
            values = self._block.view(self._state, box)[MAGNETIC + axis, domain.slots.active]
            values = values.transpose(0, 3, 2, 1).ravel() * model.setup.system.field
            found[model.names[MAGNETIC + axis]] = values
        return found

    def totals(self) -> dict[str, float]:
        return super().totals() | {"cells": self.cells}

    def weaknesses(self, time: float) -> list[str]:
        is_idle = self._region and self._keys.levels and not len(self._required)
        return super().weaknesses(time) + [_NOWHERE] * bool(is_idle)

    def _tracer_samples(self) -> Iterator[np.ndarray]:
        cells = self._domain.as_fields(self._state)
        yield cells[self._model.width :] / cells[0]
        yield from self._inflowing_tracers()

    def _saved_state(self) -> Saved:
        domain = self._domain
        found: Saved = {**saving.tree_arrays(domain.tree), **saving.pieces(domain, self._state)}
        if self._keeps_initial:
            found |= saving.pieces(domain, domain.arrays["initial"], "initial/")
        if self._balance and self._model.is_balanced[0]:
            found["equilibrium"] = saving.whole_piece(domain, self._balance.array)
        found["tree/calm"], found["tree/since_look"] = self._calm, self._since_look
        found["tree/last_level"] = self._keys.levels
        return found

    def _read_state(self, saved: Mapping[str, Any]) -> None:
        domain, forest = self._domain, self._domain.forest
        tree, self._calm = Tree(forest, forest.roots[:0]), np.zeros(len(forest.roots), np.int8)
        if "tree/block" in saved:
            tree = Tree.with_leaves(forest, saved["tree/levels"][()], saved["tree/places"][()])
            self._calm, self._since_look[:] = saved["tree/calm"][()], saved["tree/since_look"][()]
        self._regrid.begin(tree)
        self._allocate()
        saving.read(domain, self._state, saved)
        if self._keeps_initial and "initial/conserved/density" in saved:
            saving.read(domain, domain.arrays["initial"], saved, "initial/")
        elif self._keeps_initial:
            self._initial.set_again(domain.arrays["initial"], domain.patches())

    def _read_sides(self, saved: Mapping[str, Any]) -> None:
        self._remember_sides()
        if self._balance and "equilibrium" in saved:
            self._model.is_balanced[0] = 1
            if not saving.read_whole(self._domain, self._balance.array, saved["equilibrium"]):
                self._find_balance()  # a new scheme has other ghosts

    def restore(self, saved: Mapping[str, Any]) -> None:
        """If the setup's refinement has changed, the mesh follows at once."""
        try:
            super().restore(saved)
            tree, time = self._domain.tree, float(saved["clock"][()][0])
            is_same = "tree/block" in saved and saved["tree/last_level"][()] == self._keys.levels
            if is_same and self._adapts and tree.refines(self._required).all():
                return
            for _ in range(max(self._keys.levels, int(level_of(tree.leaves).max()))):
                wants = self._look(time)
                if tree_ := self._next_tree(
                    wants, np.full(len(wants), not self._adapts), self._required
                ):
                    self._move_to(tree_)
        except OutOfMemoryError as error:
            raise self._model.setup.error([(("mesh", "refinement"), str(error))]) from None
