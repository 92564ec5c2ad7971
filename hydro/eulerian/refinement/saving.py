"""A refined state as a checkpoint holds it: each component as [leaf, z, y, x]."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hydro.eulerian.refinement.domain import RefinedDomain
from hydro.eulerian.saving import saved_names
from hydro.mesh.block import BlockArray, Piece
from hydro.mesh.grid import closed_box
from hydro.mesh.tree import Tree


def tree_arrays(tree: Tree) -> dict[str, np.ndarray]:
    """What says where the leaves are."""
    return {
        "tree/block": np.array(tree.forest.block),
        "tree/levels": tree.levels,
        "tree/places": tree.places,
    }


def _components(domain: RefinedDomain, state: BlockArray) -> Iterator[tuple[str, np.ndarray]]:
    """By name, as [slot, z, y, x]. A field on faces has the upper one of each block too."""
    for component, name in enumerate(saved_names(domain.model)):
        box = closed_box(domain.block.box, [domain.model.staggered(component)])  # type: ignore[list-item]
        yield name, domain.block.view(state, box)[component].transpose(0, 3, 2, 1)


def pieces(domain: RefinedDomain, state: BlockArray, prefix: str = "") -> dict[str, Piece]:
    """This rank's."""
    layout = domain.layout
    place = (slice(layout.start, layout.stop), *[slice(None)] * 3)
    return {
        prefix + name: Piece(
            values[domain.slots.active], place, (len(layout.tree), *values.shape[1:])
        )
        for name, values in _components(domain, state)
    }


def read(
    domain: RefinedDomain, state: BlockArray, saved: Mapping[str, Any], prefix: str = ""
) -> None:
    """From those of the same tree, or into the base mesh from a uniform run's."""
    layout, active = domain.layout, domain.slots.active
    for name, values in _components(domain, state) if len(active) else ():
        if "tree/block" in saved:
            values[active] = saved[prefix + name][
                (slice(layout.start, layout.stop), *[slice(None)] * 3)
            ]
            continue
        firsts = (layout.tree.places[layout.own] * domain.forest.block)[:, ::-1]
        low, size = firsts.min(axis=0), np.array(values.shape[1:])
        around = saved[prefix + name][tuple(map(slice, low, firsts.max(axis=0) + size))]
        for slot, first in zip(active, firsts - low, strict=True):
            values[slot] = around[tuple(map(slice, first, first + size))]


def whole_piece(domain: RefinedDomain, array: BlockArray) -> Piece:
    """This rank's part of an array with its ghosts, as [leaf, component, x, y, z]."""
    layout, values = domain.layout, array.values.swapaxes(0, 1)[domain.slots.active]
    place = (slice(layout.start, layout.stop), *[slice(None)] * 4)
    return Piece(values, place, (len(layout.tree), *values.shape[1:]))


def read_whole(domain: RefinedDomain, array: BlockArray, saved: Any) -> bool:
    """The inverse. False if the ghosts are not as many."""
    values, rest = array.values.swapaxes(0, 1), [slice(None)] * 4
    if saved[(slice(1), *rest)].shape[1:] != values.shape[1:]:
        return False
    values[domain.slots.active] = saved[(slice(domain.layout.start, domain.layout.stop), *rest)]
    return True
