"""Hand a snapshot to yt in memory. Its file format has no place for stretched axes."""

from importlib import import_module
from typing import Any

import numpy as np

from hydro.errors import SetupError
from hydro.io.gdf import (
    geometry_for_yt,
    in_disk_order,
    name_on_disk,
    three_axes,
    unit_for_yt,
    units_for_yt,
)
from hydro.io.levels import covered
from hydro.mesh.tree import level_of
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot


def _grids(snapshot: RefinedSnapshot) -> list[dict[str, Any]]:
    """Each node of the tree."""
    grid, tree, found = snapshot.grid, snapshot.tree, []
    if grid.is_stretched:
        raise SetupError("yt cannot hold a mesh that is both stretched and refined. Use uniform()")
    shape = in_disk_order(grid, tree.forest.block)
    for keys, fields in ((tree.refined, covered(snapshot)[1]), (tree.leaves, snapshot.fields)):
        for n, (level, place) in enumerate(
            zip(level_of(keys), tree.forest.places(keys), strict=True)
        ):
            axes = three_axes(grid.refined(int(level)).within(tree.forest.box(place)))
            edges = {"left_edge": [a.lower for a in axes], "right_edge": [a.upper for a in axes]}
            arrays = {
                name_on_disk(name, grid): (
                    snapshot.by_block(values)[n].reshape(shape),
                    unit_for_yt(name, snapshot.units),
                )
                for name, values in fields.items()
            }
            found.append({"level": int(level), "dimensions": shape, **edges, **arrays})
    return sorted(found, key=lambda one: one["level"])


def to_yt(snapshot: Snapshot) -> Any:
    """A dataset with the fields, names and units that yt reads from a snapshot's file."""
    if snapshot.deformation:
        raise SetupError("yt cannot hold a moving mesh. Use its `nodes` and `volume`")
    try:
        yt = import_module("yt")
    except ImportError:
        raise SetupError("this needs yt. Install it with `pip install yt`") from None
    grid, axes = snapshot.grid, three_axes(snapshot.grid)
    shape = tuple(axis.cells for axis in axes)
    options = {
        "bbox": np.array([[axis.lower, axis.upper] for axis in axes]),
        "geometry": geometry_for_yt(grid),
        "sim_time": snapshot.time,
        "periodicity": (False,) * 3,
        **units_for_yt(snapshot.units),
    }
    if isinstance(snapshot, RefinedSnapshot):
        ratios = in_disk_order(grid, snapshot.tree.forest.ratios.tolist())
        dataset = yt.load_amr_grids(_grids(snapshot), shape, refine_by=np.array(ratios), **options)
    else:
        fields = {
            name_on_disk(name, grid): (values.reshape(shape), unit_for_yt(name, snapshot.units))
            for name, values in snapshot.fields.items()
        }
        widths = [np.diff(axis.faces) for axis in axes] if grid.is_stretched else None
        dataset = yt.load_uniform_grid(fields, shape, cell_widths=widths, **options)
    dataset.gamma = snapshot.gamma
    return dataset
