"""The true shape of a mesh with angles, which all of a run's snapshots share."""

from pathlib import Path

import numpy as np

from hydro.io.files import replacing
from hydro.io.hdf5 import new_hdf5
from hydro.mesh.axis import ANGLES
from hydro.mesh.grid import Grid, closed_box

_TURNED = {
    ("phi",): (
        "{r} * {cos_phi} - {phi} * {sin_phi}",
        "{r} * {sin_phi} + {phi} * {cos_phi}",
        "{up}",
    ),
    ("theta",): ("{R}", "{z}", "{phi}"),
    ("theta", "phi"): (
        "{R} * {cos_phi} - {phi} * {sin_phi}",
        "{R} * {sin_phi} + {phi} * {cos_phi}",
        "{z}",
    ),
}
"""By the angles in use, a vector in x, y, z; or in R, z, φ, as a mesh in r-z has it."""


def angles_of(grid: Grid) -> tuple[str, ...]:
    """Its axes that are angles."""
    return tuple(axis.name for axis in grid.axes if axis.name in ANGLES)


def turned_vector(grid: Grid) -> list[str]:
    """Its components in the picture, as sums of products. In them `{NAME}` stands for a component
    on the mesh, or for an array of the shape's file.
    """
    parts = {
        "{up}": "{z}" if grid.geometry == "cylindrical" else "({theta} - {theta} - {theta})",
        "{R}": "({r} * {sin_theta} + {theta} * {cos_theta})",
    }
    if "theta" in angles_of(grid):
        parts["{z}"] = "({r} * {cos_theta} - {theta} * {sin_theta})"
    found = list(_TURNED[angles_of(grid)])
    for name, formula in parts.items():
        found = [one.replace(name, formula) for one in found]
    return found


def _nodes(places: dict[str, np.ndarray]) -> list[np.ndarray]:
    radius, height = places["r"], [places["z"]] if "z" in places else []
    if "theta" in places:
        radius, height = radius * np.sin(places["theta"]), [radius * np.cos(places["theta"])]
    if "phi" not in places:
        return [radius, *height]
    return [radius * np.cos(places["phi"]), radius * np.sin(places["phi"]), *height]


def write_shape(path: Path, grid: Grid) -> None:
    """`nodes`, and the sine and cosine of each angle in the cells, in the order of a snapshot."""
    axes = range(len(grid.axes))
    corners = closed_box(grid.box, axes)
    with replacing(path) as partial, new_hdf5(partial, "shape") as file:
        nodes = file.create_dataset("nodes", (*(n + 1 for n in grid.shape[::-1]), len(axes)), float)
        for box in grid.slabs(corners):
            part = np.array(np.broadcast_arrays(*_nodes(grid.coordinates(box, axes)))).T
            layers = box[axes[-1]]
            nodes[layers.start : layers.stop] = part.reshape(len(layers), *nodes.shape[1:])
        for angle in angles_of(grid):
            for function in (np.sin, np.cos):
                array = file.create_dataset(f"{function.__name__}_{angle}", grid.shape[::-1], float)
                for box in grid.slabs():
                    values = function(grid.coordinates(box)[angle])
                    part, layers = np.broadcast_to(values, tuple(map(len, box))).T, box[axes[-1]]
                    array[layers.start : layers.stop] = part.reshape(len(layers), *array.shape[1:])
