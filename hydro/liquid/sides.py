"""Fill a liquid's ghosts: with images of the cells inside, and then with what the sides give."""

import math
from collections.abc import Iterator

import numpy as np

from hydro.errors import RunError
from hydro.eulerian.boundaries.ghosts import Images
from hydro.eulerian.domain import UniformDomain
from hydro.kernels.common import largest, peak, times
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import ZERO, Field, Pipeline, number, stored, uniform
from hydro.kernels.sweep import Sweep
from hydro.liquid.model import LiquidModel, Named, places_of, value_of
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import VELOCITY, components_of
from hydro.parallel.ranks import ranks
from hydro.problem.boundaries import Boundary


@pointwise
def per_first(amount: Lanes, first: Lanes) -> Lanes:
    """X from ρX or hX; zero on dry land."""
    return where(first > 0, amount / first, 0.0)


@pointwise
def _sliding(image: Lanes, speed: Lanes) -> Lanes:
    """The ghost whose mean with the cell inside is the wall's velocity."""
    return image + 2 * speed


@pointwise
def _chosen(covers: Lanes, given: Lanes, otherwise: Lanes) -> Lanes:
    """The value of one part of a side, where that is."""
    return where(covers > 0, given, otherwise)


@pointwise
def _evened(speed: Lanes, share: Lanes) -> Lanes:
    """Lowered by a share of its size."""
    return speed - share * abs(speed)


@pointwise
def _fault(values: State, first: State, may_be_dry: bool, counts: Lanes) -> Lanes:
    """1 unless all are finite, and any density or depth is valid."""
    faults = [where(abs(one) < math.inf, 0.0, 1.0) for one in values]
    faults += [where(one >= 0 if may_be_dry else one > 0, 0.0, 1.0) for one in first]
    return counts * largest(State(*faults))


def covered(
    domain: UniformDomain, axis: int, upper: int, part: Boundary, faces: int | None
) -> np.ndarray:
    """Where a part's `where` holds on a side, for values on the faces along some other axis."""
    assert part.where
    line = domain.grid.axes[axis]
    places = places_of(domain, [faces]) | {line.name: np.full((1, 1, 1), line.faces[-upper])}
    return np.broadcast_arrays(part.where(places) != 0, *places.values())[0]


class Sides:
    """All sides. A `state` is sampled in the ghosts, and its normal velocity on the side too."""

    def __init__(self, domain: UniformDomain, model: LiquidModel) -> None:
        self._domain, self._model, sides = domain, model, domain.setup.mesh.sides
        self._velocity = components_of(VELOCITY, model.names)
        self.vary = any("t" in one.variables for one in domain.setup.side_formulas)
        self.surplus = np.zeros(2)
        """The share by which the normal velocity of given parts is lowered, on the lower and on
        the upper sides."""
        self._images = [Images(domain, n, self._parities(n)) for n in range(len(sides))]
        self._even = [Images(domain, n, np.ones((2, 1))) for n in range(len(sides))]
        self._sweeps = [
            [
                self._sweep(axis, upper, *job)
                for upper, side in enumerate(pair)
                if (side.traits.is_given or side.state) and domain.touches(axis, upper)
                for job in self._jobs(axis, upper)
            ]
            for axis, pair in enumerate(sides)
        ]
        # Axes that have only images go last, so that the corners are periodic or mirrored too.
        is_plain = [not any(s.traits.is_given or s.state for s in pair) for pair in sides]
        self._order = sorted(range(len(sides)), key=is_plain.__getitem__)

    def _parities(self, axis: int) -> np.ndarray:
        found = np.ones((2, self._model.components))
        for upper, side in enumerate(self._domain.setup.mesh.sides[axis]):
            for name in self._velocity if side.parts[-1].no_slip else [self._velocity[axis]]:
                found[upper, self._model.names.index(name)] = -1
        return found

    def _jobs(self, axis: int, upper: int) -> Iterator[tuple[list[int], Box]]:
        """Some components, and where they are set."""
        box, all_of_them = self._domain.ghost_box(axis, upper), list(range(self._model.components))
        yield all_of_them, box
        if self._model.is_staggered and not upper:
            yield [1 + axis], (*box[:axis], range(1), *box[axis + 1 :])

    def _given(self, pipeline: Pipeline, axis: int, upper: int, part: Boundary) -> list[Field]:
        """The stored components, as one part of a side has them."""
        model, apply = self._model, pipeline.map
        found = list(stored("state", model.components))
        if part.kind == "fixed":
            return list(stored("initial", model.components))
        line = model.grid.axes[axis]

        def value(name: str, more: Named) -> Field:
            places = dict(model.places([model.staggered(model.names.index(name))])) | dict(more)
            return apply(value_of, model.clock.law(part.state[name]), tuple(places.items()))

        if part.kind != "state":
            for name in part.state:
                n, on_side = model.names.index(name), ((line.name, number(line.faces[-upper])),)
                found[n] = apply(_sliding, found[n], value(name, on_side))
            return found
        inside = dict(zip(model.names, found, strict=True))
        amounts = [*model.names[model.tracers], *self._velocity * (not model.is_staggered)]
        inside |= {name: apply(per_first, inside[name], found[0]) for name in amounts}
        bottom = stored("bottom", 1)[0] if model.setup.physics.bottom else ZERO
        known = (*inside.items(), ("bottom", bottom))
        for n, name in enumerate(model.names):
            follows = n == 0 or name == "pressure" or (n == 1 + axis and not model.is_staggered)
            own = value(name, known) if name in part.state else inside[name] if follows else ZERO
            found[n] = apply(times, own, found[0]) if name in amounts else own
        return found

    def _sweep(self, axis: int, upper: int, components: list[int], box: Box) -> Sweep:
        pipeline, domain, model = Pipeline(), self._domain, self._model
        parts = list(enumerate(domain.setup.mesh.sides[axis][upper].parts))
        ghosts, found = stored("state", model.components), list[Field]()
        for index, part in reversed(parts):
            own = self._given(pipeline, axis, upper, part)
            if part.traits.is_given and model.is_staggered:
                own[1 + axis] = pipeline.map(_evened, own[1 + axis], uniform(self.surplus)[upper])
            for n in range(len(own)) if part.where else ():
                name = f"covers_{axis}_{upper}_{index}_{model.staggered(n)}"
                domain.keep(name, 1.0 * covered(domain, axis, upper, part, model.staggered(n)))
                own[n] = pipeline.map(_chosen, stored(name, 1)[0], own[n], found[n])
            found = own
        for n in (n for n in components if found[n] != ghosts[n]):
            pipeline.store(ghosts[n], found[n])
        values, first = tuple(found[n] for n in components), tuple(found[: 0 in components])
        # The corners may not have been filled yet.
        beside = np.ones(())
        for n in set(range(3)) - {axis}:
            is_own = np.isin(domain.with_ghosts(n), domain.block.box[n])
            beside = beside * np.expand_dims(is_own, [m for m in range(3) if m != n])
        domain.keep(name := f"beside_{axis}", beside)
        fault = pipeline.map(_fault, values, first, not model.is_staggered, *stored(name, 1))
        pipeline.fold("fault", peak, fault)
        return domain.sweep(pipeline, "state", box=box)

    def fill_even(self, array: BlockArray) -> None:
        """With images alone, for one field of the cells."""
        ranks.check()
        for images in self._even:
            images.fill(array)

    def fill_images(self, array: BlockArray) -> None:
        """With images alone, for a state."""
        ranks.check()
        for images in self._images:
            images.fill(array)

    def fill(self, array: BlockArray, time: float) -> None:
        """Raises RunError if a side's formulas give no valid state, or at time zero SetupError."""
        ranks.check()
        self._model.clock.set(time)
        faulty = None
        for axis in self._order:
            self._images[axis].fill(array)
            for sweep in self._sweeps[axis]:
                sweep.run(array)
                faulty = axis if sweep.peak and faulty is None else faulty
        if faulty is not None:
            need = "a density above 0" if self._model.is_staggered else "a depth of 0 or more"
            raise self.error(faulty, f"its fields must be finite, with {need}", time)

    def error(self, axis: int, message: str, time: float) -> Exception:
        """For the sides of an axis."""
        setup = self._domain.setup
        error = setup.error([(("mesh", self._domain.grid.axes[axis].name, "boundary"), message)])
        return RunError(f"at t = {setup.system.show(time)}: {error}") if time else error
