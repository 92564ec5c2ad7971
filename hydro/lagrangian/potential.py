"""The potential energy of the nodes, from where they are now."""

import math

import numpy as np

from hydro.lagrangian import layout
from hydro.lagrangian.mesh import MovingMesh
from hydro.mesh.block import BlockArray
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
    i, j = (count // 2 for count in nodes.shape[1:])
    to_mesh = _along(setup, np.linspace(origin, nodes[:, i, j], _PANELS + 1, axis=1))[-1]
    spine, ribs = _along(setup, nodes[:, i]), _along(setup, nodes)
    return (to_mesh - _gravity_dot(setup, origin, origin)) + (spine - spine[j]) + (ribs - ribs[i])


def potential_energy(
    setup: Setup, mesh: MovingMesh, state: BlockArray, matter: BlockArray, drive: BlockArray
) -> float:
    """Σ M Φ, with Φ = −GM/r for a sphere's own gravity."""
    nodes = np.array([mesh.nodes(state, x) for x in layout.POSITIONS[: mesh.dimensions]])
    potential = np.zeros(mesh.node_shape)
    if setup.physics.gravity:
        potential += _outside_potential(setup, nodes)
    if setup.physics.self_gravity:
        potential[1:] -= mesh.nodes(drive, layout.ATTRACTION)[1:] / nodes[0, 1:]
    if setup.mesh.r and mesh.dimensions == 1:  # a centre never moves, and Φ may be infinite there
        potential[nodes[0] == 0] = 0
    energies = mesh.nodes(matter, layout.NODE_MASS) * potential
    return math.fsum(energies[tuple(map(slice, mesh.block.cells[:2]))].ravel().tolist())
