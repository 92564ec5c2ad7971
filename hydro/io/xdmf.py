"""The XDMF file that shows a run's snapshots to ParaView and VisIt as one time series."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hydro.io.files import write_text
from hydro.io.snapshots import DATA, name_on_disk, order_on_disk, three_axes
from hydro.snapshot import Snapshot


def _data(parent: Element, shape: Iterable[int], place: str) -> None:
    sizes = " ".join(map(str, shape))
    item = SubElement(parent, "DataItem", Dimensions=sizes, NumberType="Float", Precision="8")
    item.set("Format", "HDF")
    item.text = place


def _attribute(parent: Element, name: str, kind: str) -> Element:
    return SubElement(parent, "Attribute", Name=name, AttributeType=kind, Center="Cell")


def write_series(path: Path, example: Snapshot, times: dict[str, float]) -> None:
    """Describe the snapshots with these file names and times, which lie beside `path`."""
    root = Element("Xdmf", Version="2.0")
    series = SubElement(SubElement(root, "Domain"), "Grid", Name="snapshots")
    series.attrib.update(GridType="Collection", CollectionType="Temporal")
    grid = example.grid
    curvilinear = example.deformation is not None and len(grid.axes) == 2
    cells = list(grid.shape) if curvilinear else [axis.cells for axis in three_axes(grid)]
    for file, time in times.items():
        instant = SubElement(series, "Grid", Name="mesh", GridType="Uniform")
        SubElement(instant, "Time", Value=repr(time))
        nodes = " ".join(str(count + 1) for count in cells[::-1])
        kind, places = ("2DSMesh", "XY") if curvilinear else ("3DRectMesh", "VXVYVZ")
        SubElement(instant, "Topology", TopologyType=kind, Dimensions=nodes)
        geometry = SubElement(instant, "Geometry", GeometryType=places)
        if curvilinear:
            _data(geometry, [cells[1] + 1, cells[0] + 1, 2], f"{file}:/hydro/nodes")
        else:
            for label, count in zip("xyz", cells, strict=True):
                _data(geometry, [count + 1], f"{file}:/hydro/faces_{label}")
        stored = {n: f"{file}:/{DATA}/{name_on_disk(n, grid)}" for n in example.fields}
        for name, place in stored.items():
            _data(_attribute(instant, name, "Scalar"), cells[::-1], place)
        for name in ("velocity", "magnetic_field"):
            components = [stored.get(f"{name}_{one}") for one in order_on_disk(grid)]
            if name not in stored and all(components):
                joined = SubElement(_attribute(instant, name, "Vector"), "DataItem")
                sizes = " ".join(map(str, [*cells[::-1], 3]))
                joined.attrib.update(ItemType="Function", Function="JOIN($0, $1, $2)")
                joined.set("Dimensions", sizes)
                for component in components:
                    _data(joined, cells[::-1], str(component))
    indent(root)
    write_text(path, tostring(root, "unicode", xml_declaration=True) + "\n")
