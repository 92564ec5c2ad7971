"""The XDMF file that shows a run's snapshots to ParaView and VisIt as one time series."""

import copy
import math
import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from hydro.io.directory import RunDirectory
from hydro.io.files import write_text
from hydro.io.gdf import name_on_disk, order_on_disk, three_axes
from hydro.io.particles import PARTICLES
from hydro.io.shape import angles_of, turned_vector, write_cells, write_shape
from hydro.io.snapshots import DATA, LEAVES, SHAPES, Outline
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot


def _data(
    parent: Element, shape: Iterable[int], place: str, kind: str = "Float", size: int = 8
) -> None:
    sizes = " ".join(map(str, shape))
    item = SubElement(parent, "DataItem", Dimensions=sizes, NumberType=kind, Precision=str(size))
    item.set("Format", "HDF")
    item.text = place


def _attribute(parent: Element, name: str, kind: str) -> Element:
    return SubElement(parent, "Attribute", Name=name, AttributeType=kind, Center="Cell")


def _function(parent: Element, shape: Iterable[int], text: str) -> Element:
    item = SubElement(parent, "DataItem", ItemType="Function", Function=text)
    item.set("Dimensions", " ".join(map(str, shape)))
    return item


def _vector(parent: Element, cells: list[int], formulas: list[str], arrays: dict[str, str]) -> None:
    """From three formulas of arrays, in which `{NAME}` stands for each."""
    joined = _function(parent, [*cells[::-1], 3], "JOIN($0, $1, $2)")
    for formula in formulas:
        names = list(dict.fromkeys(re.findall(r"{(\w+)}", formula)))
        text = formula.format(**{name: f"${n}" for n, name in enumerate(names)})
        part = joined if text == "$0" else _function(joined, cells[::-1], text)
        for name in names:
            _data(part, cells[::-1], arrays[name])


def _fields(
    instant: Element, example: Snapshot, cells: list[int], stored: dict[str, str], angles: str
) -> None:
    """`angles` is the group that has the sines and cosines."""
    grid = example.grid
    turns = [f"{function}_{angle}" for angle in angles_of(grid) for function in ("sin", "cos")]
    order = grid.components if len(cells) < len(grid.axes) else order_on_disk(grid)
    for name, place in stored.items():
        _data(_attribute(instant, name, "Scalar"), cells[::-1], place)
    for name in ("velocity", "magnetic_field"):
        arrays = {one: stored.get(f"{name}_{one}", "") for one in grid.components}
        if name not in stored and (arrays.get("x") if example.is_liquid else all(arrays.values())):
            arrays |= {one: f"{angles}/{one}" for one in turns}
            formulas = (
                turned_vector(grid)
                if grid.has_angles
                else [f"{{{n}}}" if arrays[n] else "0 * {x}" for n in order]
            )
            _vector(_attribute(instant, name, "Vector"), cells, formulas, arrays)


def _regular(instant: Element, run: RunDirectory, example: Snapshot, file: str) -> None:
    grid, shape = example.grid, run.shape
    curvilinear = grid.has_angles or (example.deformation is not None and len(grid.axes) > 1)
    if grid.has_angles and not shape.exists():
        write_shape(shape, grid)
    cells = list(grid.shape) if curvilinear else [axis.cells for axis in three_axes(grid)]
    nodes = " ".join(str(count + 1) for count in cells[::-1])
    kind, places = "3DRectMesh", "VXVYVZ"
    if curvilinear:
        kind, places = f"{len(cells)}DSMesh", "XYZ"[: len(cells)]
    SubElement(instant, "Topology", TopologyType=kind, Dimensions=nodes)
    geometry = SubElement(instant, "Geometry", GeometryType=places)
    if curvilinear:
        place = f"{shape.name}:/nodes" if grid.has_angles else f"{file}:/hydro/nodes"
        _data(geometry, [*(count + 1 for count in cells[::-1]), len(cells)], place)
    else:
        for label, count in zip("xyz", cells, strict=True):
            _data(geometry, [count + 1], f"{file}:/hydro/faces_{label}")
    stored = {n: f"{file}:/{DATA}/{name_on_disk(n, grid)}" for n in example.fields}
    _fields(instant, example, cells, stored, f"{shape.name}:")


def _leaves(
    instant: Element, example: RefinedSnapshot, file: str, blocks: int, shared: tuple[str, int]
) -> None:
    """One unstructured mesh, which ParaView reads far sooner than thousands of blocks. `shared` is
    the file with the cells, and their number there.
    """
    block = example.block[: len(example.grid.axes)].tolist()
    count, corners = blocks * math.prod(block), 2 ** len(block)
    kind = ("Polyline", "Quadrilateral", "Hexahedron")[len(block) - 1]
    topology = SubElement(instant, "Topology", TopologyType=kind, NumberOfElements=str(count))
    topology.set("NodesPerElement", str(corners))
    first = SubElement(topology, "DataItem", ItemType="HyperSlab", Dimensions=f"{count} {corners}")
    SubElement(
        first, "DataItem", Dimensions="3 2", NumberType="Int"
    ).text = f"0 0 1 1 {count} {corners}"
    _data(first, [shared[1], corners], f"{shared[0]}:/cells", "Int")
    geometry = SubElement(instant, "Geometry", GeometryType="XYZ"[: max(len(block), 2)])
    nodes = blocks * math.prod(cells + 1 for cells in block), max(len(block), 2)
    _data(geometry, nodes, f"{file}:/{SHAPES}/nodes")
    if "level" not in example.fields:
        _data(_attribute(instant, "level", "Scalar"), [count], f"{file}:/{SHAPES}/level", "Int", 4)
    stored = {name: f"{file}:/{LEAVES}/{name}" for name in example.fields}
    _fields(instant, example, [count], stored, f"{file}:/{SHAPES}")


def _points(instant: Element, columns: Iterable[str], count: int, group: str) -> None:
    topology = SubElement(
        instant, "Topology", TopologyType="Polyvertex", NumberOfElements=str(count)
    )
    topology.set("NodesPerElement", "1")
    geometry = SubElement(instant, "Geometry", GeometryType="X_Y_Z")
    for name in columns:
        parent = geometry
        if name not in ("x", "y", "z"):
            parent = SubElement(
                instant, "Attribute", Name=name, AttributeType="Scalar", Center="Node"
            )
        _data(parent, [count], f"{group}/{name}", "Int" if name == "id" else "Float")
    vector = SubElement(
        instant, "Attribute", Name="velocity", AttributeType="Vector", Center="Node"
    )
    _vector(vector, [count], ["{x}", "{y}", "{z}"], {n: f"{group}/velocity_{n}" for n in "xyz"})


def _new_series() -> tuple[Element, Element]:
    root = Element("Xdmf", Version="2.0")
    series = SubElement(SubElement(root, "Domain"), "Grid", Name="snapshots")
    series.attrib.update(GridType="Collection", CollectionType="Temporal")
    return root, series


def _new_instant(series: Element, name: str, time: float) -> Element:
    instant = SubElement(series, "Grid", Name=name, GridType="Uniform")
    SubElement(instant, "Time", Value=repr(time))
    return instant


def _write(path: Path, root: Element) -> None:
    indent(root)
    write_text(path, tostring(root, "unicode", xml_declaration=True) + "\n")


def write_series(run: RunDirectory, example: Snapshot, snapshots: dict[str, Outline]) -> None:
    """Describe those with these file names. What they share goes into a file beside them. Each
    set of particles has a series of its own.
    """
    root, series = _new_series()
    if isinstance(example, RefinedSnapshot):
        block = example.tree.forest.block[: len(example.grid.axes)]
        most = max((outline.leaves for outline in snapshots.values()), default=0)
        shared = run.cells.name, write_cells(run.cells, block, most)
    for file, outline in snapshots.items():
        instant, example = _new_instant(series, "mesh", outline.time), copy.copy(example)
        example.fields = dict.fromkeys(
            outline.sizes, np.zeros(0)
        )  # a restart may have changed them
        if outline.leaves and isinstance(example, RefinedSnapshot):
            _leaves(instant, example, file, outline.leaves, shared)
        else:
            _regular(instant, run, example, file)
        single = [name for name, size in outline.sizes.items() if size == 4]
        places = {f"{file}:/{LEAVES}/{name}" for name in single}
        places |= {f"{file}:/{DATA}/{name_on_disk(name, example.grid)}" for name in single}
        for item in instant.iter("DataItem"):
            if item.text in places:
                item.set("Precision", "4")
    _write(run.series, root)
    for name, columns in example.particles.items():
        root, series = _new_series()
        for file, outline in snapshots.items():
            if count := outline.particles.get(name):
                _points(
                    _new_instant(series, name, outline.time),
                    columns,
                    count,
                    f"{file}:/{PARTICLES}/{name}",
                )
        _write(run.particle_series(name), root)
