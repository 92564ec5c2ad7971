"""Boundary conditions: images of the cells inside, changed where a side asks for more."""

from collections.abc import Container

import numpy as np

from hydro.eulerian.boundaries.ghosts import Filler, Images, one_way_faces, parities, sealed_faces
from hydro.eulerian.boundaries.given_side import GivenSide
from hydro.eulerian.boundaries.opposite import opposite_ends
from hydro.eulerian.boundaries.shearing import ShearingSides
from hydro.eulerian.boundaries.supersonic import continuing_ghosts
from hydro.eulerian.boundaries.walls import HeatedWall, changing_ghosts, inward
from hydro.eulerian.domain import Domain, UniformDomain
from hydro.eulerian.mhd.conductors import away_from_walls, has_conductors
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Call
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.state import PRESSURE, VELOCITY


class Boundaries:
    """All sides of the mesh."""

    def __init__(self, domain: Domain) -> None:
        self._domain, all_sides = domain, domain.setup.mesh.sides
        self.given: list[GivenSide] = []
        self._images: list[Filler] = []
        self._sticky_images: list[Filler] = []
        self._flag_images = [self.filler(n, np.ones((2, 1))) for n in range(len(all_sides))]
        self._changes: list[list[Sweep]] = [[] for _ in all_sides]
        self._continuing: list[list[Sweep]] = [[] for _ in all_sides]
        self._heated: list[HeatedWall] = []
        for axis in range(len(all_sides)):
            self._add_axis(axis)
        self._ends = opposite_ends(domain)
        self._shearing = ShearingSides(domain) if domain.model.topology.is_sheared else None
        self.differ_in_diffusion = any(
            side.parts[-1].no_slip or side.temperature for pair in all_sides for side in pair
        )
        self.may_continue = any(
            side.kind in ("outflow", "diode") and not domain.model.metric.is_even(axis)
            for axis, pair in enumerate(all_sides)
            for side in pair
        )
        """Whether the flow has ghosts that continue its profile, which diffusion has not."""
        # Axes that have only images go last, so that the corners are periodic or mirrored too.
        self._order = sorted(
            range(len(all_sides)), key=lambda n: all(s.axis != n for s in self.given)
        )

    def filler(self, axis: int, signs: np.ndarray, but: Container[int] = ()) -> Filler:
        """For an array with these parities, at all but some ends."""
        assert isinstance(self._domain, UniformDomain)
        return Images(self._domain, axis, signs, but)

    def _add_axis(self, axis: int) -> None:
        domain, sides = self._domain, self._domain.setup.mesh.sides[axis]
        signs = parities(domain.model, axis)
        self._images.append(self.filler(axis, signs))
        for upper, side in enumerate(sides):
            self._continuing[axis] += continuing_ghosts(domain, axis, upper)
            if side.traits.is_given:
                self.given.append(GivenSide(domain, axis, bool(upper)))
            if side.parts[-1].no_slip:
                signs[upper, VELOCITY:PRESSURE] = -1
            if side.temperature and domain.beside((axis, upper)):
                self._heated.append(HeatedWall(domain, axis, upper, side.temperature))
            if (change := side.parts[-1].traits.ghost) and domain.beside((axis, upper)):
                self._changes[axis].append(changing_ghosts(domain, axis, upper, change))
        self._sticky_images.append(self.filler(axis, signs))
        if domain.model.tied[axis].any():
            domain.define(f"open_{axis}", lambda patch: sealed_faces(patch, axis))
        if any(kind.is_one_way for kind in domain.kinds(axis)):
            domain.define(f"outward_{axis}", lambda patch: one_way_faces(patch, axis))
        if has_conductors(domain.model, axis):
            domain.define(f"away_{axis}", lambda patch: away_from_walls(patch, axis))
        if any(side.temperature for side in sides):
            domain.define(f"inward_{axis}", lambda patch: inward(patch, axis))

    def fill(
        self, array: BlockArray, time: float, diffusing: bool = False, sheared: float | None = None
    ) -> None:
        """Fill the ghosts of a stored state. Only in diffusion does a wall hold the gas that runs
        along it, or its temperature. In a split step the flow has `sheared` the sides for a
        time of its own.
        """
        here = self._evaluate(time) if self.given else []
        if self.given and len(bounds := self._domain.model.tracer_bounds):
            seen = np.max([bounds * [-1, 1], *(side.tracer_extremes for side in here)], axis=0)
            bounds[:] = np.max(ranks.gather(seen), axis=0) * [-1, 1]
        ranks.check()
        for axis in self._order:
            images = (self._sticky_images if diffusing else self._images)[axis]
            if self._shearing and axis == 0:
                self._shearing.fill(array, images, time if sheared is None else sheared)
            else:
                images.fill(array)
            for end in self._ends:
                if end.axis == axis:
                    end.fill(array)
            for sweep in self._changes[axis] + ([] if diffusing else self._continuing[axis]):
                sweep.run(array)
            for side in here:
                if side.axis == axis:
                    side.fill(array)
        for wall in self._heated if diffusing else ():
            wall.fill(array, time)

    def as_calls(self) -> list[Call]:
        """What `fill` does on one thread of one rank, if it only copies; otherwise nothing."""
        if self.given or self._ends or self._shearing or any(self._changes + self._continuing):
            return []
        return [one.as_call() for one in self._images if isinstance(one, Images)]

    def _evaluate(self, time: float) -> list[GivenSide]:
        here = [side for side in self.given if side.is_here]
        for side in here:
            side.evaluate(time)
        return here

    def rate(self, time: float) -> float:
        """The largest CFL rate of the given states, which limits the time step too."""
        return ranks.maximum(max((side.rate for side in self._evaluate(time)), default=0.0))

    def fill_smooth(self, fillers: list[Filler], array: BlockArray) -> None:
        """Fill the ghosts of one field that has no jumps, with a filler for each axis."""
        ranks.check()
        for one in fillers:
            one.fill(array)

    def fill_flags(self, flags: BlockArray) -> None:
        """Fill the ghosts of the fallback's flags, so both images of a periodic face agree."""
        ranks.check()
        for images in self._flag_images:
            images.fill(flags)
