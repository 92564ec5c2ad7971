"""What the solver asks of a species, on a mesh or as particles."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hydro.kinetic.space import Space
from hydro.mesh.axis import Axis
from hydro.problem.setup import Setup

_EDGE = 1e-4
"""The share of its peak at which a distribution counts as cut off."""
CUT_OFF = "the range of {} cuts off the distribution of {}. Widen it."
_NARROW = "the cells of {} are wider than the distribution of {}. Use more."


def range_warnings(name: str, axes: Sequence[Axis], profiles: Sequence[np.ndarray]) -> list[str]:
    """From a species' distribution along each velocity."""
    found = []
    for axis, own in zip(axes, profiles, strict=False):
        found += [CUT_OFF.format(axis.name, name)] * bool(max(own[0], own[-1]) > _EDGE * own.max())
        found += [_NARROW.format(axis.name, name)] * bool(own.max() > 0.6 * own.sum())
    return found


class Population:
    """One species. It takes leapfrog steps, so its velocities lag half a step behind its places.
    `acting` is what `Fields.acting_on` gives. Creating one allocates nothing.
    """

    memory: int
    density: np.ndarray
    """In the cells, as the field's equation sees it."""
    charge: np.ndarray
    """Of particles, the same after `catch_up`. With light only this one is up to date."""
    flux: np.ndarray
    """With Maxwell's equations, nv in the last step, on Yee's mesh with its ghosts."""

    def __init__(self, setup: Setup, name: str, space: Space) -> None:
        self.setup, self.name, self.space = setup, name, space
        self.keys, self.axes = setup.species[name], setup.velocity_axes(name)
        self.has_light = setup.physics.fields == "electromagnetic"
        self.failures = 0
        """The cells in which the last step could not collide."""

    def sampled(self, points: Mapping[str, np.ndarray]) -> np.ndarray:
        """The initial distribution. Raises SetupError."""
        values, *places = np.broadcast_arrays(self.keys.distribution(points), *points.values())
        if (is_bad := ~(values >= 0) | (values == np.inf)).any():
            place = ", ".join(
                f"{n} = {x[is_bad][0]:g}" for n, x in zip(points, places, strict=True)
            )
            raise self.error(
                f"must be finite and not negative, but is {values[is_bad][0]:g} at {place}"
            )
        return values

    def error(self, message: str) -> Exception:
        """For its distribution."""
        return self.setup.error([(("initial", "species", self.name, "distribution"), message)])

    def start(self) -> None:
        """From the setup. Raises SetupError."""
        raise NotImplementedError

    def rate(self, acting: np.ndarray, time: float) -> float:
        """One over the longest step that its method allows."""
        raise NotImplementedError

    def advance(self, acting: np.ndarray, time: float, span: float, dt: float) -> None:
        """Change the velocities over the span about this time, then the places over the step."""
        raise NotImplementedError

    def catch_up(self, acting: np.ndarray, time: float, span: float) -> np.ndarray:
        """Make a copy whose velocities are changed so. Returns its n, nv and nv², as [5, y, x]."""
        raise NotImplementedError

    def distribution(self) -> np.ndarray:
        """That copy's, indexed by the axes of space and then those of velocity."""
        raise NotImplementedError

    def warnings(self, time: float) -> list[str]:
        """For the weaknesses of its method."""
        raise NotImplementedError

    def save(self) -> dict[str, np.ndarray]:
        """All that `restore` needs."""
        raise NotImplementedError

    def restore(self, read: Callable[[str], np.ndarray]) -> None:
        """From those arrays, by name."""
        raise NotImplementedError
