"""For ParaView: the true shape of a mesh with angles, and the cells of a refined one."""

import contextlib
from pathlib import Path

import numpy as np

from hydro.errors import SetupError
from hydro.io.files import replacing
from hydro.io.hdf5 import new_hdf5, open_hdf5
from hydro.mesh.axis import ANGLES
from hydro.mesh.grid import Grid, closed_box
from hydro.refined_snapshot import RefinedSnapshot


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
    """`nodes`, and the sine and cosine of each angle in the cells, in the order of a snapshot. All
    of a run's share them.
    """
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


def leaf_shapes(snapshot: RefinedSnapshot) -> dict[str, np.ndarray]:
    """The same for a refined mesh, block after block; and each cell's `level`."""
    places = _nodes(corners) if "r" in (corners := snapshot.block_nodes) else list(corners.values())
    shape = np.broadcast_shapes(*(one.shape for one in places))
    nodes = np.zeros((shape[0], *shape[:0:-1], max(len(places), 2)))
    for n, values in enumerate(places):
        nodes[..., n] = values.transpose(0, 3, 2, 1)
    found: dict[str, np.ndarray] = {
        "nodes": nodes.reshape(-1, nodes.shape[-1]),
        "level": snapshot["level"].astype(np.int8),
    }
    for angle in angles_of(snapshot.grid):
        found |= {f"{f.__name__}_{angle}": f(snapshot[angle]) for f in (np.sin, np.cos)}
    return found


def write_cells(path: Path, block: tuple[int, ...], blocks: int) -> int:
    """`cells`, the numbers of each one's nodes, for so many blocks or more. Those of fewer blocks
    are its start, so all snapshots share it. Returns the number of cells that it has.
    """
    count = int(np.prod(block))
    with contextlib.suppress(SetupError), open_hdf5(path, "shape") as file:
        if len(file["cells"]) >= blocks * count and tuple(file.attrs["block"]) == block:
            return len(file["cells"])
    nodes = np.arange(np.prod(np.add(block, 1))).reshape(np.add(block, 1)[::-1])
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [(*one, z)[: len(block)] for z in (0, 1) for one in square][: 2 ** len(block)]
    shifted = (nodes[tuple(map(slice, one, np.add(one, block)))[::-1]] for one in corners)
    cells, blocks = np.stack([one.ravel() for one in shifted], axis=1), blocks + blocks // 4
    kind = np.int32 if blocks * nodes.size < 2**31 else np.int64
    with replacing(path) as partial, new_hdf5(partial, "shape") as file:
        file.attrs["block"], step = block, max(1, (1 << 15) // count)
        array = file.create_dataset("cells", (blocks * count, len(corners)), kind)
        for start in range(0, blocks, step):
            firsts = nodes.size * np.arange(start, min(start + step, blocks), dtype=kind)
            values = firsts[:, None, None] + cells.astype(kind)
            array[start * count : (start + len(firsts)) * count] = values.reshape(-1, len(corners))
    return blocks * count
