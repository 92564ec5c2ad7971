"""A side of the mesh whose ghosts are, at least in part, `fixed` or have a given `state`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hydro.config.boundaries import Boundary
from hydro.config.fields import first_cell, is_valid, requirement
from hydro.errors import RunError
from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import images, parities
from hydro.eulerian.initial import conserved_state
from hydro.eulerian.survey import rates_of
from hydro.mesh.block import BlockArray
from hydro.physics.euler import DENSITY
from hydro.physics.mhd import FIELD


class GivenSide:
    """Its arrays cover the side's ghosts, corners included.

    Each value is sampled where it lies, the field on its faces. The EMF along an inflow is never
    corrected, so an error of first order in one place would leave a stripe at any resolution.
    """

    def __init__(self, domain: Domain, axis: int, upper: bool) -> None:
        self._domain, self.axis = domain, axis
        name = domain.grid.axes[axis].name
        self.name, self._key = f"{name}_{'upper' if upper else 'lower'}", ("mesh", name, "boundary")
        self._parts = domain.setup.mesh.axes[name].boundary[upper].parts
        block, cells, ghosts = domain.block, domain.grid.shape[axis], domain.block.ghosts[axis]
        self.is_here = domain.touches(axis, upper)
        layers = range(cells, cells + ghosts) if upper else range(-ghosts, 0)
        outer = [
            range(r.start - g, r.stop + g) for r, g in zip(block.box, block.ghosts, strict=True)
        ]
        self._box = self._at(outer, layers)
        self._face = self._at(outer, range(upper * cells, upper * cells + 1))
        self.edge = self._at(block.box, range(cells - 1, cells) if upper else range(1))
        """The block's cells that touch the side."""
        along = [
            images(domain, n)[0] if n < block.dimensions else np.zeros(1, int) for n in range(3)
        ]
        self._images = self._at(along, layers)
        """The cells along the side that those of the box are images of."""
        pairs = zip(self._box, self._at(domain.grid.box, layers), strict=True)
        nearest = [np.clip(own, mesh.start, mesh.stop - 1) - own.start for own, mesh in pairs]
        self._nearest = np.ix_(*nearest)
        self._is_beside_mesh = np.zeros(tuple(map(len, self._box)), bool)
        self._is_beside_mesh[self._nearest] = True
        self.is_fixed = self._parts[-1].kind == "fixed"
        self.kept: np.ndarray | None = None
        """For `fixed`, the initial state along the side, with the field in the cells' middle."""
        self._varies = any("t" in formula.names for formula in self._parts[0].formulas)
        self._time: float | None = None

    def _at(self, box: Sequence[Any], layers: range) -> tuple[Any, ...]:
        return (*box[: self.axis], layers, *box[self.axis + 1 :])

    def _shares(self, time: float) -> Iterator[tuple[Boundary, np.ndarray]]:
        """Each part of the side, with the ghosts that it covers."""
        points = self._domain.grid.coordinates(self._images) | {"t": time}
        left = np.ones_like(self._is_beside_mesh)
        for part in self._parts:
            mask = left & (part.where(points) != 0 if part.where else True)
            left = left & ~mask
            yield part, mask

    def _sample(
        self, part: Boundary, component: int, box: Sequence[Any], time: float, faces: list[int]
    ) -> np.ndarray | float:
        formula = part.state.get(self._domain.model.names[component])
        return formula(self._domain.grid.coordinates(box, faces) | {"t": time}) if formula else 0.0

    def _state(self, part: Boundary, mask: np.ndarray, time: float) -> np.ndarray:
        """A formula need not hold in the corners; the nearest ghost then stands in."""
        domain, model = self._domain, self._domain.model
        state = np.zeros((model.components, *mask.shape))
        for name in part.state:
            values = state[component := model.names.index(name)]
            values[...] = self._sample(part, component, self._box, time, [])
            if not (invalid := ~is_valid(name, values)).any():
                continue
            if (faulty := invalid & mask & self._is_beside_mesh).any():
                message = (
                    f"{name} must be {requirement(name)}, but is {values[faulty][0]:g} at "
                    f"t = {time:g}, {domain.grid.describe(first_cell(faulty, self._box))}"
                )
                error = domain.setup.error([(self._key, message)])
                raise RunError(str(error)) if time > 0 else error
            np.copyto(values, values[self._nearest], where=invalid)
        return conserved_state(model, state)

    def _kept_state(self) -> np.ndarray:
        assert self.kept is not None
        domain = self._domain
        state = self.kept[(slice(None), *np.ix_(*self._at(self._images, range(1))))]
        for axis in set(range(domain.model.dimensions)) - {self.axis}:
            for values, pair in zip(state, parities(domain, axis).T, strict=True):
                np.moveaxis(values, axis, -1)[...] *= images(domain, axis, False, tuple(pair))[1]
        return state

    def _on_faces(self, part: Boundary, axis: int, time: float, centred: np.ndarray) -> list:
        """The field along an axis on each ghost's lower and upper face; for the normal field, on
        its lower face and on the side itself.
        """
        others = self._face if axis == self.axis else self._box
        if axis != self.axis:
            others = (*others[:axis], np.add(others[axis], 1), *others[axis + 1 :])
        found = (self._sample(part, FIELD + axis, box, time, [axis]) for box in (self._box, others))
        return [np.where(np.isfinite(values), values, centred) for values in found]

    def evaluate(self, time: float) -> None:
        """Find the given states, their `rate` and their `tracers`."""
        if self._time == time or not (self._varies or self._time is None):
            return
        model, given = self._domain.model, np.zeros_like(self._is_beside_mesh)
        values = np.zeros((model.components, *given.shape))
        faces = np.zeros((model.dimensions * model.magnetic, 2, *given.shape))
        for part, mask in self._shares(time):
            if not (part.state or self.kept is not None):
                continue
            state = self._state(part, mask, time) if part.state else self._kept_state()
            np.copyto(values, state, where=mask)
            given |= mask
            for axis, pair in enumerate(faces):
                centred = state[FIELD + axis]
                found = self._on_faces(part, axis, time, centred) if part.state else [centred] * 2
                np.copyto(pair, np.broadcast_arrays(*found), where=mask)
        inflow = values[:, given & self._is_beside_mesh]
        self.rate = float(rates_of(model, inflow).max(initial=0.0))
        self.tracers = inflow[model.width :] / inflow[DENSITY]
        self._values, self._given = values, np.array([given] * model.components)
        for axis, (lower, other) in enumerate(faces):
            self._stagger(axis, lower, other)
        self._time = time

    def _stagger(self, axis: int, lower: np.ndarray, other: np.ndarray) -> None:
        """Put one component of the field on its faces, from the two results of `_on_faces`."""
        domain, field, is_given = (
            self._domain,
            self._values[FIELD + axis],
            self._given[FIELD + axis],
        )
        if axis == self.axis:
            field[...] = lower - other
            return
        below = np.arange(field.shape[axis]) - 1
        field[...] = 0.5 * (lower + other.take(below, axis, mode="clip"))
        is_given &= is_given.take(below, axis, mode="clip")
        for upper, sign in enumerate(parities(domain, axis)[:, FIELD + axis]):
            if sign < 0:  # no field crosses this mirror
                on_mirror = domain.with_ghosts(axis) == upper * domain.grid.shape[axis]
                np.moveaxis(field, axis, 0)[on_mirror] = 0

    def tracers_at(self, time: float) -> np.ndarray:
        """The tracers that the side's states give, unchecked, as [tracer, ghost]."""
        model, found = self._domain.model, []
        for part, mask in self._shares(time):
            chosen = mask & self._is_beside_mesh & bool(part.state)
            rows = (
                self._sample(part, n, self._box, time, [])
                for n in range(model.width, model.components)
            )
            found.append([np.broadcast_to(row, mask.shape)[chosen] for row in rows])
        return np.hstack(found)

    def fill(self, array: BlockArray) -> None:
        """Overwrite the ghosts that have a given state.

        The normal field on the side is div B's to decide. Beyond it, it changes as the given one.
        """
        block, normal = self._domain.block, FIELD + self.axis
        ghosts = block.view(array, self._box)
        if not self._domain.model.magnetic:
            np.copyto(ghosts, self._values, where=self._given)
            return
        on_side = block.view(array, self._face)[normal].copy()
        np.copyto(ghosts, self._values, where=self._given)
        np.add(ghosts[normal], on_side, out=ghosts[normal], where=self._given[normal])
