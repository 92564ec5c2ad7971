"""The XDMF file that shows a run's snapshots to ParaView and VisIt as one time series."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hydro.io.files import write_text
from hydro.io.shape import angles_of, turned_vector, write_shape
from hydro.io.snapshots import DATA, name_on_disk, order_on_disk, three_axes
from hydro.snapshot import Snapshot


def _data(parent: Element, shape: Iterable[int], place: str) -> None:
    sizes = " ".join(map(str, shape))
    item = SubElement(parent, "DataItem", Dimensions=sizes, NumberType="Float", Precision="8")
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


def write_series(path: Path, shape: Path, example: Snapshot, times: dict[str, float]) -> None:
    """Describe the snapshots with these file names and times, which lie beside `path`. A mesh with
    angles has its `shape` in a file beside them too.
    """
    root = Element("Xdmf", Version="2.0")
    series = SubElement(SubElement(root, "Domain"), "Grid", Name="snapshots")
    series.attrib.update(GridType="Collection", CollectionType="Temporal")
    grid = example.grid
    curvilinear = grid.has_angles or (example.deformation is not None and len(grid.axes) == 2)
    if grid.has_angles and not shape.exists():
        write_shape(shape, grid)
    turns = [f"{function}_{angle}" for angle in angles_of(grid) for function in ("sin", "cos")]
    plain = [f"{{{name}}}" for name in order_on_disk(grid)]
    cells = list(grid.shape) if curvilinear else [axis.cells for axis in three_axes(grid)]
    for file, time in times.items():
        instant = SubElement(series, "Grid", Name="mesh", GridType="Uniform")
        SubElement(instant, "Time", Value=repr(time))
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
        for name, place in stored.items():
            _data(_attribute(instant, name, "Scalar"), cells[::-1], place)
        for name in ("velocity", "magnetic_field"):
            arrays = {one: stored.get(f"{name}_{one}", "") for one in grid.components}
            if name not in stored and all(arrays.values()):
                arrays |= {one: f"{shape.name}:/{one}" for one in turns}
                formulas = turned_vector(grid) if grid.has_angles else plain
                _vector(_attribute(instant, name, "Vector"), cells, formulas, arrays)
    indent(root)
    write_text(path, tostring(root, "unicode", xml_declaration=True) + "\n")
