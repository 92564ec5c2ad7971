"""The true shape of a mesh with angles, which all of a run's snapshots share."""

from pathlib import Path

import numpy as np

from hydro.io.files import replacing
from hydro.io.hdf5 import new_hdf5
from hydro.mesh.axis import ANGLES
from hydro.mesh.grid import Grid, closed_box


def angles_of(grid: Grid) -> tuple[str, ...]:
    """Its axes that are angles."""
    return tuple(axis.name for axis in grid.axes if axis.name in ANGLES)


def turned_vector(grid: Grid) -> list[str]:
    """Its components in x, y, z; or without φ in R, z, φ, as a mesh in r-z has them. In these
    formulas `{NAME}` stands for a component on the mesh, or for an array of the shape's file.
    """

    def turned(first: str, second: str, angle: str) -> list[str]:
        cosine, sine = f"{{cos_{angle}}}", f"{{sin_{angle}}}"
        return [
            f"(({first} * {cosine}) - ({second} * {sine}))",
            f"(({first} * {sine}) + ({second} * {cosine}))",
        ]

    up, out = "{z}" if grid.geometry == "cylindrical" else "(({theta} - {theta}) - {theta})", "{r}"
    if "theta" in angles_of(grid):
        up, out = turned("{r}", "{theta}", "theta")
    return [*turned(out, "{phi}", "phi"), up] if "phi" in angles_of(grid) else [out, up, "{phi}"]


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
