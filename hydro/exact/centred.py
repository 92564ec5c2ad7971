"""Recognise Sedov's and Noh's problems, their centre and their symmetry, in an initial state."""

from typing import NotRequired, TypedDict

import numpy as np

from hydro.mesh.axis import ANGLES
from hydro.mesh.grid import VELOCITY, components_of
from hydro.parallel.ranks import ranks
from hydro.problem.setup import Setup
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot


class Centred(TypedDict):
    """The numbers of a flow about a plane, an axis or a point."""

    centre: dict[str, float]
    """Its place along each axis on which the flow depends."""
    dimensions: int
    density: float
    pressure: float
    energy: NotRequired[float]
    speed: NotRequired[float]


def _sum(values: np.ndarray) -> float:
    return float(sum(ranks.gather(np.sum(values))))


def _max(values: np.ndarray) -> float:
    return ranks.maximum(float(np.max(1.0 * values, initial=-np.inf)))


def _dimensions(setup: Setup, centre: dict[str, float]) -> int:
    """A radius counts for two dimensions in cylinders, and for three in spheres."""
    return len(centre) + ("r" in centre) * (2 if setup.mesh.geometry == "spherical" else 1)


def _uniform(initial: Snapshot, name: str) -> float:
    highest, lowest = _max(initial[name]), -_max(-initial[name])
    if highest - lowest > 1e-9 * highest:
        raise ValueError(f"needs a uniform initial {name}")
    return highest


def _at_end(initial: Snapshot, values: np.ndarray, number: int, upper: int) -> np.ndarray:
    """Those of this rank's cells that touch one side of the mesh."""
    axis = initial.grid.axes[number]
    if isinstance(initial, RefinedSnapshot):
        return values[initial.extent(number)[upper] == (axis.lower, axis.upper)[upper]]
    return values.take(-upper, number) & (upper * (axis.cells - 1) in initial.box[number])


def find_sedov(setup: Setup, initial: Snapshot) -> Centred:
    """The energy is the pressure's excess. Where that touches a wall, its image counts too."""
    if any(_max(initial[name] != 0) > 0 for name in components_of(VELOCITY, initial.fields)):
        raise ValueError("needs gas that is at rest at first")
    ambient = -_max(-initial["pressure"])
    excess = initial["pressure"] - ambient
    hot = excess > 1e-6 * _max(excess)
    if _max(excess) < 100 * ambient or initial.gamma >= 7:
        raise ValueError("needs a small region of far higher pressure, and gamma below 7")
    energies = excess * (1 / (initial.fields.get("gamma", initial.gamma) - 1)) * initial["volume"]
    energy, centre = _sum(energies), {}
    for number, (name, axis) in enumerate(setup.mesh.axes.items()):
        touches = [bool(_max(_at_end(initial, hot, number, upper)) > 0) for upper in (0, 1)]
        if name == "r":
            if axis.range[0] or not touches[0] or touches[1]:
                raise ValueError("needs the hot region around r = 0")
            centre[name] = 0.0
        elif name in ANGLES:
            if not all(touches):
                raise ValueError("needs the hot region around r = 0")
            lower, upper = axis.range
            whole = 2 * np.pi / (upper - lower)
            energy *= whole if name == "phi" else 2 / (np.cos(lower) - np.cos(upper))
        elif all(touches):
            energy /= axis.range[1] - axis.range[0]
        elif any(touches) and axis.boundary[touches.index(True)].traits.mirror:
            centre[name], energy = float(axis.range[touches.index(True)]), 2 * energy
        else:
            centre[name] = _sum(energies * initial[name]) / _sum(energies)
    if not centre:
        raise ValueError("needs a small region of far higher pressure")
    return Centred(
        centre=centre,
        dimensions=_dimensions(setup, centre),
        density=_uniform(initial, "density"),
        pressure=ambient,
        energy=energy,
    )


def find_noh(setup: Setup, initial: Snapshot) -> Centred:
    """The gas must stream to the origin or, along one axis, to a wall or to where it meets."""
    velocities = {a.name: initial[f"velocity_{a.name}"] for a in initial.grid.axes}
    velocities = {name: values for name, values in velocities.items() if _max(values != 0) > 0}
    centre = dict.fromkeys(velocities, 0.0)
    if len(centre) == 1 and "r" not in centre:
        ((name, values),) = velocities.items()
        axis = initial.grid.axes[list(setup.mesh.axes).index(name)]
        count = axis.cells * (0.5 + 0.5 * _sum(np.sign(values)) / initial.grid.cells)
        centre[name] = float(np.interp(count, np.arange(axis.cells + 1), axis.faces))
        if isinstance(initial, RefinedSnapshot):
            ends = initial.extent(initial.grid.axes.index(axis))[1]
            centre[name] = max(_max(ends[values > 0]), axis.lower)
    offsets = {name: initial[name] - place for name, place in centre.items()}
    radius = np.sqrt(sum(offset**2 for offset in offsets.values()))
    speed = _max(np.sqrt(sum(values**2 for values in velocities.values()))) if centre else 0
    # A moving mesh has its velocities on nodes, so they are only nearly radial in the cells.
    misses = [_sum(np.abs(velocities[n] * radius + speed * offsets[n])) for n in centre]
    density, pressure = _uniform(initial, "density"), _uniform(initial, "pressure")
    if not centre or max(misses) > 0.02 * speed * _sum(radius):
        raise ValueError("needs gas that streams at one speed towards the origin")
    if pressure > 1e-2 * density * speed**2:
        raise ValueError("needs cold gas: a pressure below 0.01 of density times speed squared")
    dimensions = _dimensions(setup, centre)
    return Centred(
        centre=centre, dimensions=dimensions, density=density, pressure=pressure, speed=speed
    )
