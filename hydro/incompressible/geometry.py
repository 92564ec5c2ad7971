"""Which faces are free to move, and what the bodies take of them.

Without viscosity a smooth body leaves each face its open share, and a cut cell has the capacity
that it has for gas. With viscosity a face is shut if its centre lies in a body, and its open
neighbours feel the wall at its true distance (Gibou et al. 2002).
"""

import functools

import numpy as np

from hydro.eulerian.bodies.cut_cells import snapped
from hydro.eulerian.bodies.geometry import Geometry
from hydro.eulerian.cut import cut_fields
from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.terms.bodies import THIN, UNSEEN
from hydro.incompressible.model import IncompressibleModel
from hydro.kernels.states import componentwise
from hydro.liquid.sides import covered
from hydro.problem.mesh import Body

_NEAREST_WALL = 0.02
"""In cells."""


def side_faces(domain: UniformDomain, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the lower faces along an axis: whether a side gives the velocity there; and 1 on an
    outlet at the lower side, −1 on one at the upper.
    """
    faces = np.expand_dims(domain.with_ghosts(axis), [n for n in range(3) if n != axis])
    is_given, outlets = np.zeros(faces.shape, bool), np.zeros(faces.shape)
    for upper, side in enumerate(domain.setup.mesh.sides[axis]):
        is_here = (faces == upper * domain.grid.shape[axis]) & (not side.traits.is_periodic)
        is_outlet = is_here & (side.parts[-1].kind == "outflow")
        for part in side.parts[:-1]:
            is_outlet = is_outlet & ~covered(domain, axis, upper, part, None)
        is_given, outlets = is_given | (is_here & ~is_outlet), outlets + (1 - 2 * upper) * is_outlet
    return is_given, outlets


class Bodies:
    """Their arrays on a block, ghosts included. Raises SetupError."""

    def __init__(self, domain: UniformDomain, model: IncompressibleModel) -> None:
        self._domain, self._axes, bodies = domain, model.axes, domain.setup.mesh.bodies or {}
        values = (geometry := Geometry(domain)).fields()
        cut = componentwise(lambda f: values[f.source.component], cut_fields(model.dimensions))
        self.warnings = [UNSEEN.format(name) for name in bodies if name not in geometry.seen]
        self.warnings += [THIN.format(name) for name in bodies if name in geometry.thin]
        self._bodies = list(bodies.values())
        self.drag = np.zeros((3, *domain.block.shape))
        """For each component, Σ 1/(θ Δx²) over the walls that lie θ cells from it."""
        if domain.setup.physics.viscosity:
            levels = [np.array([self._level(one, n) for one in self._bodies]) for n in range(3)]
            self.apertures = np.array([1.0 * (level > 0).all(axis=0) for level in levels])
            self.drag = np.array([self._drag(level, n) for n, level in enumerate(levels)])
            ends = (np.roll(self.apertures[n], -end, n) for n in self._axes for end in (0, 1))
            self.capacity = functools.reduce(np.maximum, ends)
        else:
            is_open = cut.per_capacity > 0
            self.capacity = np.divide(1, cut.per_capacity, 0.0 * is_open, where=is_open)
            shares = (cut.apertures[n] * (cut.passages[n] > 0) for n in self._axes)
            self.apertures = np.array([*shares, is_open][:3])
        self.solid = np.where(self.capacity > 0, np.minimum(cut.solid, 1 - 1e-9), 1.0)
        self.owner = cut.owner
        """That of the walls within two cells, or −1."""
        for _ in range(2):
            near = (np.roll(self.owner, step, n) for n in self._axes for step in (-1, 1))
            self.owner = np.where(self.owner < 0, functools.reduce(np.maximum, near), self.owner)

    def _level(self, body: Body, component: int) -> np.ndarray:
        """Where a component lies, a number that is linear in the distance from the body."""
        domain, shape = self._domain, self._domain.block.shape

        def places(faces: int | None) -> dict[str, np.ndarray]:
            cells = [domain.images(n, n == faces)[0] if n in self._axes else [0] for n in range(3)]
            return domain.grid.coordinates(cells, [] if faces is None else [faces])

        if body.distance:
            return snapped(np.broadcast_to(body.distance(places(component)), shape))
        assert body.where
        cells = np.broadcast_to(0.5 - (body.where(places(None)) != 0), shape)
        return cells + np.roll(cells, 1, component)

    def _drag(self, levels: np.ndarray, component: int) -> np.ndarray:
        found, is_open = np.zeros(levels.shape[1:]), (levels > 0).all(axis=0)
        for axis, step in ((axis, step) for axis in self._axes for step in (-1, 1)):
            beside = np.roll(levels, step, 1 + axis)
            holds = [bool(body.no_slip) or axis == component for body in self._bodies]
            is_wall = (beside <= 0) & is_open & np.reshape(holds, (-1, 1, 1, 1))
            per_gap = np.divide(levels - beside, levels, np.zeros(levels.shape), where=is_wall)
            found += (
                per_gap.max(axis=0).clip(max=1 / _NEAREST_WALL)
                / self._domain.grid.axes[axis].width ** 2
            )
        return found


def keep_geometry(domain: UniformDomain, model: IncompressibleModel) -> Bodies | None:
    """Store the arrays that the model names."""
    bodies = Bodies(domain, model) if model.has_bodies else None
    for axis in range(3):
        is_given, outlets = (
            side_faces(domain, axis) if axis in model.axes else (np.array(False), None)
        )
        if model.free(axis):
            domain.keep(
                f"free_{axis}", np.where(is_given, 0.0, not bodies or bodies.apertures[axis] > 0)
            )
        if outlets is not None and model.has_outlets:
            domain.keep(f"outlets_{axis}", outlets)
    for name in ("apertures", "drag", "capacity", "owner", "solid") if bodies else ():
        domain.keep(name, getattr(bodies, name))
    if bodies and not domain.block.view(domain.arrays["capacity"]).any():
        raise domain.setup.error([(("mesh", "bodies"), "leave no cell for the liquid")])
    return bodies
