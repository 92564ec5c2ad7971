"""On a line or a plane the gas often has no velocity across the mesh, and never gets one."""

from collections.abc import Sequence

from hydro.eulerian.domain import Domain
from hydro.eulerian.term import Term
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.state import MOMENTUM


def idle_directions(domain: Domain, terms: Sequence[Term], state: BlockArray) -> list[int]:
    """Those that are no axis, and along which nothing moves or pushes."""
    model, found = domain.model, []
    parts = [part for pair in model.setup.mesh.sides for side in pair for part in side.parts]
    if terms or model.magnetic or model.is_refined or any(part.traits.ghost for part in parts):
        return []
    for n in range(model.dimensions, 3):
        is_given = any(p.kind == "fixed" or model.names[MOMENTUM + n] in p.state for p in parts)
        moves = any(patch.view(state)[MOMENTUM + n].any() for patch in domain.patches())
        found += [n] * (not (ranks.maximum(moves) or is_given))
    return found
