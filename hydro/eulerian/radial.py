"""The areas and volumes along a radius, in the order that `model` names them."""

from collections.abc import Callable

import numpy as np

from hydro.eulerian.boundaries.ghosts import given_ghosts, images
from hydro.eulerian.domain import Domain
from hydro.mesh.block import BlockArray


def along_radius(
    domain: Domain, profile: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """`profile(cells, signs)` over the block, as [..., r, z, 1].

    A ghost stands for the cell that it is an image of, with the sign −1 in a mirror, so that a wall
    stays a true mirror. One with a given state stands for itself, since its formulas are sampled
    at its own radius.
    """
    cells = domain.with_ghosts(0)
    own = given_ghosts(domain, 0) & (domain.grid.axes[0].position(cells) >= 0)[:, None, None]
    sources, signs = images(domain, 0, parities=(-1, -1))
    values = profile(sources, signs)
    if not own.any():
        return values
    in_place = profile(np.where(own.any(axis=(1, 2)), cells, sources), np.ones(len(cells)))
    return np.where(own & np.isfinite(in_place), in_place, values)


def radial_profiles(domain: Domain) -> BlockArray:
    """All that `model` lists."""
    grid, axis, bends = domain.grid, domain.grid.axes[0], domain.model.bends

    def shapes(cells: np.ndarray, signs: np.ndarray) -> np.ndarray:
        faces = axis.position(np.where(signs > 0, [cells, cells + 1], [cells + 1, cells]))
        radii = axis.position(cells + 0.5)
        areas = faces**bends / (radii**bends + (bends - 1) * axis.width**2 / 12)
        rows = [*areas, *(areas * faces / radii), signs * axis.width / radii, radii]
        return np.array(rows)[..., None, None]

    profiles = list(along_radius(domain, shapes))
    radii, face = profiles[-1], axis.position(domain.with_ghosts(0))[:, None, None]
    volumes = grid.volumes((grid.box[0], range(1), range(1))).ravel()[images(domain, 0)[0]]
    # On the axis B_φ is odd, and (1/r) ∂(r B_φ)/∂r tends to twice its slope.
    bend = np.divide(axis.width, face, out=np.zeros_like(face), where=face != 0)
    beside = np.roll(radii, 1, axis=0), radii
    profiles += [volumes[:, None, None], bend]
    profiles += [np.where(face == 0, 2, r * bend / axis.width) for r in beside]
    return domain.block.holding(np.array(np.broadcast_arrays(*profiles)))
