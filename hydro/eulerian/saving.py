"""The state as a checkpoint holds it."""

from collections.abc import Iterator, Sequence

from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.model import Model
from hydro.mesh.block import BlockArray, Piece
from hydro.mesh.grid import closed_box


def saved_names(model: Model) -> list[str]:
    """That of each component."""
    own = (
        n.replace("velocity", "momentum").replace("pressure", "energy")
        for n in model.names[: model.width]
    )
    tracers = (f"tracers/{name}" for name in model.names[model.tracers])
    materials = (f"materials/{q}_{n}" for q in ("mass", "fraction") for n in range(model.materials))
    return [*(f"conserved/{name}" for name in own), *tracers, *materials]


def pieces(
    domain: UniformDomain, state: BlockArray, shared_faces: bool, names: Sequence[str] = ()
) -> Iterator[tuple[str, Piece]]:
    """The components by their names; with or without the upper faces that the next rank has."""
    model, block = domain.model, domain.block
    for component, name in enumerate(names or saved_names(model)):
        axes = [] if (axis := model.staggered(component)) is None else [axis]
        box = closed_box(block.box, [n for n in axes if shared_faces or domain.touches(n, True)])
        values = block.view(state, box)[component]
        yield name, Piece.on_disk(values, box, closed_box(domain.grid.box, axes))
