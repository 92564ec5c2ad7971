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
    volumes = grid.volumes().reshape(axis.cells, -1)[cells, 0]
    profiles = [
        *areas,
        *(areas * axis.faces[faces] / radii),
        signs * axis.width / radii,
        radii,
        volumes,
    ]
    return domain.block.holding(np.array(profiles)[:, :, None, None])
