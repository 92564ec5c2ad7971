"""The potential energy of the nodes, from where they are now."""

import numpy as np

from hydro.lagrangian import layout
from hydro.lagrangian.mesh import MovingMesh
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import closed_box
from hydro.parallel.ranks import ranks
from hydro.problem.setup import Setup

_PANELS = 64
"""The straight path from the fixed point of reference to the mesh is cut into this many."""


def _gravity_dot(setup: Setup, places: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """g·v, for places and vectors indexed [coordinate, ...]."""
    points, gravity = dict(zip(setup.mesh.axes, places, strict=True)), setup.physics.gravity or {}
    pairs = zip(setup.mesh.axes, vectors, strict=True)
    parts = (gravity[name](points) * part for name, part in pairs if name in gravity)
    return sum(parts, np.zeros(vectors.shape[1:]))


def _along(setup: Setup, path: np.ndarray) -> np.ndarray:
    """−∫ g·dx from the first point of each path, [coordinate, point, ...], by Gauss' rule."""
    steps, falls = np.diff(path, axis=1), np.zeros(path.shape[1:])
    for node, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        falls[1:] += (
            0.5 * weight * _gravity_dot(setup, path[:, :-1] + (1 + node) / 2 * steps, steps)
        )
    return -falls.cumsum(axis=0)


def _outside_potential(setup: Setup, nodes: np.ndarray) -> np.ndarray:
    """Φ, along the lines of the mesh. At the middle of the first mesh it is −g·x."""
    regular = {axis.name: axis.centres[axis.cells // 2] for axis in setup.mesh.grid.axes}
    moves = setup.mesh.distortion or {}
    origin = np.array([moves[n](regular) if n in moves else x for n, x in regular.items()])
    middle = tuple(count // 2 for count in nodes.shape[1:])
    to_mesh = _along(setup, np.linspace(origin, nodes[:, *middle], _PANELS + 1, axis=1))[-1]
    found = to_mesh - _gravity_dot(setup, origin, origin)
    for axis in reversed(range(len(middle))):
        lines = _along(setup, nodes[:, *middle[:axis]])
        found = found + (lines - lines[middle[axis]])
    return found


def potential_energy(
    setup: Setup, mesh: MovingMesh, state: BlockArray, matter: BlockArray, drive: BlockArray
) -> float:
    """Σ M Φ, with Φ = −GM/r for a sphere's own gravity."""
    nodes = np.array([mesh.nodes(state, x) for x in mesh.positions])
    if all(pull.is_constant for pull in (setup.physics.gravity or {}).values()):
        potential = -_gravity_dot(setup, nodes, nodes)
    else:
        whole = mesh.whole(nodes, mesh.node_box, closed_box(mesh.grid.box, range(len(nodes))))
        potential = _outside_potential(setup, whole)[mesh.slices(mesh.node_box)]
    if setup.mesh.r and mesh.dimensions == 1:  # a centre never moves, and Φ may be infinite there
        potential[nodes[0] == 0] = 0
    if setup.physics.self_gravity:
        potential -= mesh.nodes(drive, layout.ATTRACTION) / np.where(nodes[0] > 0, nodes[0], 1)
    energies = mesh.nodes(matter, layout.NODE_MASS) * potential
    return ranks.exact_sum(energies[mesh.slices(mesh.block.box, mesh.node_box)].ravel())
