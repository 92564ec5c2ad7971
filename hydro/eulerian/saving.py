"""The state as a checkpoint holds it."""

from collections.abc import Iterator

from hydro.eulerian.domain import Domain
from hydro.mesh.block import BlockArray, Piece
from hydro.mesh.grid import closed_box


def pieces(domain: Domain, state: BlockArray, shared_faces: bool) -> Iterator[tuple[str, Piece]]:
    """The components by their names; with or without the upper faces that the next rank has."""
    model, block = domain.model, domain.block
    for component, name in enumerate(model.names):
        axes = [] if (axis := model.staggered(component)) is None else [axis]
        box = closed_box(block.box, [n for n in axes if shared_faces or domain.touches(n, True)])
        if component < model.width:
            name = name.replace("velocity", "momentum").replace("pressure", "energy")
        values = block.view(state, box)[component]
        group = "conserved" if component < model.width else "tracers"
        yield f"{group}/{name}", Piece.on_disk(values, box, closed_box(domain.grid.box, axes))
