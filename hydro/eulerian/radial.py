"""The areas and volumes along a radius, in the order that `model` names them."""

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import images
from hydro.mesh.block import BlockArray


def radial_profiles(domain: Domain) -> BlockArray:
    """A ghost has the shape of the cell that it is an image of, so a wall stays a true mirror."""
    grid, axis = domain.grid, domain.grid.axes[0]
    cells, signs = images(domain, 0, parities=(-1, -1))
    faces = np.where(signs > 0, [cells, cells + 1], [cells + 1, cells])
    areas = grid.areas(0)[faces] * (axis.width / grid.measures(0)[cells])
    radii = axis.centres[cells]
    volumes = grid.volumes((grid.box[0], range(1), range(1))).ravel()[cells]
    profiles = [
        *areas,
        *(areas * axis.faces[faces] / radii),
        signs * axis.width / radii,
        radii,
        volumes,
    ]
    # On the axis B_φ is odd, and (1/r) ∂(r B_φ)/∂r tends to twice its slope.
    face = axis.position(np.arange(len(cells)) - domain.block.ghosts[0] + domain.block.box[0].start)
    bend = np.divide(axis.width, face, out=np.zeros_like(face), where=face != 0)
    beside = np.roll(radii, 1), radii
    profiles += [bend, *(np.where(face == 0, 2, r * bend / axis.width) for r in beside)]
    return domain.block.holding(np.array(profiles)[:, :, None, None])
