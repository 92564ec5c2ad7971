"""A side of the mesh whose ghosts are, at least in part, `fixed` or have a given `state`."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hydro.errors import RunError
from hydro.eulerian.boundaries.ghosts import parities
from hydro.eulerian.boundaries.given_state import (
    Part,
    Places,
    across_side,
    along_side,
    given_state,
    inflow,
)
from hydro.eulerian.cfl import cfl_rate
from hydro.eulerian.domain import Domain
from hydro.formulas.lowering import Clock
from hydro.kernels.common import extremes, largest_of
from hydro.kernels.pipeline import ZERO, Field, Pipeline, stencil, stored
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Team
from hydro.mesh.block import Block, BlockArray, row_axis
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, closed_box
from hydro.physics.euler import Conserved
from hydro.physics.state import MAGNETIC
from hydro.problem.boundaries import Boundary
from hydro.problem.fields import first_cell, is_valid, requirement


class GivenSide:
    """It works out the side's ghosts, corners included, in a small block of its own.

    Each value is sampled where it lies, the field on its faces. The EMF along an inflow is never
    corrected, so an error of first order in one place would leave a stripe at any resolution.
    """

    def __init__(self, domain: Domain, axis: int, upper: bool) -> None:
        self._domain, self.axis = domain, axis
        name, cells = domain.grid.axes[axis].name, domain.grid.shape[axis]
        self.name, self._key = f"{name}_{'upper' if upper else 'lower'}", ("mesh", name, "boundary")
        self._parts = domain.setup.mesh.sides[axis][upper].parts
        self.is_here = domain.touches(axis, upper)
        self._box = domain.ghost_box(axis, upper)
        layers, dimensions = self._box[axis], domain.model.dimensions
        self._face = self._at(self._box, range(upper * cells, upper * cells + 1))
        self._edge = self._at(domain.block.box, range(cells - 1, cells) if upper else range(1))
        """The block's cells that touch the side."""
        along = [domain.images(n)[0] if n < dimensions else np.zeros(1, int) for n in range(3)]
        self._images = self._at(along, layers)
        """The cells along the side that those of the box are images of."""
        pairs = zip(self._box, self._at(domain.grid.box, layers), strict=True)
        self._nearest = [np.clip(own, mesh.start, mesh.stop - 1) for own, mesh in pairs]
        x, y, z = map(np.equal, np.ix_(*self._nearest), np.ix_(*self._box))
        self._is_beside_mesh = x & y & z
        self.is_fixed = self._parts[-1].traits.is_given and not self._parts[-1].state
        self.kept: np.ndarray | None = None
        """For `fixed`, the initial state along the side, with the field in the cells' middle."""
        self._varies = any("t" in formula.variables for formula in self._parts[0].formulas)
        self._time: float | None = None

    def _at(self, box: Sequence[Any], layers: range) -> tuple[Any, ...]:
        return (*box[: self.axis], layers, *box[self.axis + 1 :])

    def remember(self, state: BlockArray) -> None:
        """If it is `fixed`, keep the cells that touch it."""
        if not self.is_fixed:
            return
        block, model, cells = self._domain.block, self._domain.model, None
        if self.is_here:
            cells = block.view(state, self._edge).copy()
            for axis in range(model.dimensions * model.magnetic):
                faces = block.view(state, closed_box(self._edge, [axis]))[MAGNETIC + axis]
                weight = model.metric.values(model.metric.at_centre(axis)[1], self._edge)
                cells[MAGNETIC + axis] += 0.5 * weight * np.diff(faces, axis=axis)
        self.kept = self._domain.whole_side(self.axis, cells)

    def _kept_state(self) -> np.ndarray:
        assert self.kept is not None
        domain = self._domain
        state = self.kept[(slice(None), *np.ix_(*self._at(self._images, range(1))))]
        for axis in set(range(domain.model.dimensions)) - {self.axis}:
            for values, pair in zip(state, parities(domain, axis).T, strict=True):
                np.moveaxis(values, axis, -1)[...] *= domain.images(axis, False, tuple(pair))[1]
        return state

    @cached_property
    def _sweep(self) -> Sweep:
        model, shape = (
            self._domain.model,
            tuple(map(len, self._box))[: self._domain.model.dimensions],
        )
        block = Block(shape, int(model.magnetic), rows_along=row_axis(shape))
        staggered = model.dimensions * model.magnetic
        arrays = {
            "values": block.allocate(model.components),
            "given": block.allocate(1 + staggered),
        }
        self._values, self._flags = map(block.view, arrays.values())
        self._clock = Clock()

        def keep(values: np.ndarray) -> Field:
            widths = [
                (g, g) if n > 1 else (0, 0) for n, g in zip(values.shape, block.ghosts, strict=True)
            ]
            arrays[name := str(len(arrays))] = block.holding(np.pad(values, widths, "edge")[None])
            return stored(name, 1)[0]

        def place(
            indices: Sequence[Any], faces: Sequence[int] = ()
        ) -> tuple[tuple[str, Field], ...]:
            return tuple((n, keep(v)) for n, v in model.grid.coordinates(indices, faces).items())

        def law(formula: Any, name: str = "") -> Any:
            unit = model.setup.system.field if VECTOR_OF.get(name) == MAGNETIC_FIELD else 1
            return formula and self._clock.law(formula.over(unit))

        parts = [
            Part(
                law(part.where),
                tuple(law(part.state.get(n), n) for n in model.names if part.state),
                (),
            )
            for part in self._parts
        ]
        if self.is_fixed:
            parts[-1] = Part(None, (), tuple(map(keep, self._kept_state())))
        faces = []
        for axis in range(staggered):
            above = (*self._box[:axis], np.add(self._box[axis], 1), *self._box[axis + 1 :])
            faces.append(
                (
                    place(self._box, [axis]),
                    place(self._face if axis == self.axis else above, [axis]),
                )
            )
        places = Places(place(self._box), place(self._images), place(self._nearest), tuple(faces))

        pipeline, eos, domain = Pipeline(), model.local_eos, self._domain

        def kept(name: str) -> Field:
            return keep(domain.within(domain.arrays[name].values[0], self._box))

        if "sound_speed" in domain.arrays:
            eos = eos.replace(sound_speed=kept("sound_speed"))
        given = pipeline.map(given_state, tuple(parts), places, model.components, model.width, eos)
        state, flags = list(given.state), [given.is_given]
        for axis, (lower, upper) in enumerate(given.faces):
            if axis == self.axis:
                field, is_given = pipeline.map(across_side, (lower, upper)), given.is_given
            else:
                pairs = (lower, upper.shift(axis, -1)), stencil(given.is_given, axis, -1, 0)
                field, is_given = pipeline.map(along_side, *pairs, keep(self._open_faces(axis)))
            state[MAGNETIC + axis] = field
            flags.append(is_given)
        pipeline.store(
            (stored("values", len(state)), stored("given", len(flags))),
            (tuple(state), tuple(flags)),
        )
        gas, field = Conserved(*given.state[:MAGNETIC]), given.state[MAGNETIC : model.width]
        rates = [
            per_width * domain.within(domain.values(model.crossing(n)), self._box)
            for n, per_width in enumerate(model.per_widths)
        ]
        spacing = tuple(map(keep, [*rates, sum(rates, np.zeros(())) * (not model.is_kinematic)]))
        orbit = () if model.orbit_axis is None else (model.orbit_axis, kept("orbit"))
        rate = pipeline.map(cfl_rate, gas, field, spacing, (ZERO, ZERO), eos, *orbit)
        found = pipeline.map(inflow, rate, given, model.width, keep(1.0 * self._is_beside_mesh))
        pipeline.fold("inflow", extremes, found, size=len(found) + 1)
        self._flag_of = [
            1 + a if (a := model.staggered(n)) is not None else 0 for n in range(len(state))
        ]
        return Sweep(pipeline, block, Team(1), arrays)

    def _open_faces(self, axis: int) -> np.ndarray:
        """Along another axis: 0 on a mirror that no field crosses, otherwise 1."""
        domain, faces = self._domain, self._domain.with_ghosts(axis)
        is_open = np.ones(len(faces))
        for upper, sign in enumerate(parities(domain, axis)[:, MAGNETIC + axis]):
            is_open[faces == upper * domain.grid.shape[axis]] = sign > 0
        return np.expand_dims(is_open, [n for n in range(3) if n != axis])

    def evaluate(self, time: float) -> None:
        """Find the given states, their CFL `rate`, and −X and X of their tracers at most."""
        if self._time == time or not (self._varies or self._time is None):
            return
        sweep = self._sweep
        self._clock.set(time)
        found = largest_of(sweep.run())
        if found[0] > 0:
            self._explain(time)
        self.rate, self.tracer_extremes = max(float(found[1]), 0.0), found[2:].reshape(-1, 2)
        self._given, self._time = (self._flags > 0)[self._flag_of], time

    def _shares(self, time: float) -> Iterator[tuple[Boundary, np.ndarray]]:
        """Each part of the side, with the ghosts beside the mesh that it covers."""
        points, left = (
            self._domain.grid.coordinates(self._images) | {"t": time},
            self._is_beside_mesh,
        )
        for part in self._parts:
            mask = left & (part.where(points) != 0 if part.where else True)
            left = left & ~mask
            yield part, mask

    def _sample(self, part: Boundary, name: str, time: float) -> np.ndarray:
        points = self._domain.grid.coordinates(self._box) | {"t": time}
        values = part.state[name](points) if name in part.state else 0.0
        return np.broadcast_to(values, self._is_beside_mesh.shape)

    def _explain(self, time: float) -> None:
        """Raise the error for a value that is not valid."""
        domain, when = self._domain, self._domain.setup.system.show(time)
        message = f"the state is not valid at t = {when}"
        for part, mask in reversed(list(self._shares(time))):
            for name in reversed(list(part.state)):
                values = self._sample(part, name, time)
                if (faulty := mask & ~is_valid(name, values)).any():
                    message = (
                        f"{name} must be {requirement(name)}, but is {values[faulty][0]:g} at "
                        f"t = {when}, {domain.grid.describe(first_cell(faulty, self._box))}"
                    )
        error = domain.setup.error([(self._key, message)])
        raise RunError(str(error)) if time > 0 else error

    def tracers_at(self, time: float) -> np.ndarray:
        """The tracers that the side's states give, unchecked, as [tracer, ghost]."""
        names = self._domain.model.names[self._domain.model.width :]
        return np.hstack(
            [
                [self._sample(part, name, time)[mask & bool(part.state)] for name in names]
                for part, mask in self._shares(time)
            ]
        )

    def fill(self, array: BlockArray) -> None:
        """Overwrite the ghosts that have a given state.

        The normal field on the side is div B's to decide. Beyond it, it changes as the given one.
        """
        block, normal = self._domain.block, MAGNETIC + self.axis
        ghosts = block.view(array, self._box)
        if not self._domain.model.magnetic:
            np.copyto(ghosts, self._values, where=self._given)
            return
        on_side = block.view(array, self._face)[normal].copy()
        np.copyto(ghosts, self._values, where=self._given)
        np.add(ghosts[normal], on_side, out=ghosts[normal], where=self._given[normal])
