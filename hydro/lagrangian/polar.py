"""Area weighting, which keeps spherical symmetry on a polar r-z mesh.

A cell's force on a node is that of the plane quadrilateral, times the node's own 2πr, and its share
of the node's mass has the same factor. So r drops out of the acceleration, and a ring of nodes at
equal angles stays round (Wilkins 1964). Each cell still pays for the work of its forces, so energy
is conserved (Caramana, Burton, Shashkov and Whalen 1998).
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from hydro.kernels.common import largest, smallest, total
from hydro.kernels.lanes import Lanes, Record, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import Field, Pipeline
from hydro.lagrangian import layout
from hydro.lagrangian.corners import corner_sum, edges_of, inner
from hydro.lagrangian.geometry import Shape
from hydro.problem.mesh import Mesh

_SLIGHT = 2.0**-60
_AROUND = sorted(itertools.product((-1, 0, 1), repeat=2), key=lambda step: sum(map(abs, step)))


class Fan(Record):
    """How a polar mesh lies."""

    axis: int
    """That which runs round the centre."""
    centre: State


def fan_of(mesh: Mesh) -> Fan | None:
    """For a plane whose lines along one axis fan out by 30° or more. The centre is the point
    nearest to three of them.
    """
    if not (mesh.distortion and len(mesh.axes) == 2):
        return None
    places = np.ix_(*(np.linspace(*one.range, 3) for one in mesh.axes.values()))
    ends = dict(zip(mesh.axes, places, strict=True))
    x, y = (mesh.distortion[n](ends) if n in mesh.distortion else ends[n] for n in mesh.axes)
    for axis, nodes in enumerate((points := np.broadcast_to(x + 1j * y, (3, 3)), points.T)):
        if (rays := nodes[:, -1] - nodes[:, 0]).all() and np.isfinite(rays).all():
            normals = 1j * rays / abs(rays)
            if abs(np.angle(normals[-1] / normals[0])) > math.radians(29.9):
                across = np.transpose([normals.real, normals.imag])
                centre = np.linalg.lstsq(across, (normals.conj() * nodes[:, 0]).real, rcond=None)[0]
                return Fan(axis, State(*centre.tolist()))
    return None


@pointwise
def _weight(radii: State, masses: State) -> Lanes:
    """2πr. On the axis that would leave 0/0, so there it is a slight share of the next node's."""
    own = where(masses > 0, radii, 0.0)
    beside = maximum(largest(own[1:5]), _SLIGHT * largest(own[5:]))
    return 2 * math.pi * maximum(own[0], _SLIGHT * beside)


def weights(pipeline: Pipeline, radius: Field) -> Field:
    """That of each node."""
    radii, masses = (
        tuple(one.shift(0, i).shift(1, j) for i, j in _AROUND) for one in (radius, layout.NODE_MASS)
    )
    return pipeline.map(_weight, radii, masses)


def first_weights(radii: np.ndarray) -> np.ndarray:
    """The same for an array of nodes."""
    padded, (rows, columns) = np.pad(radii, 1), radii.shape
    around = State(*(padded[1 + i :, 1 + j :][:rows, :columns] for i, j in _AROUND))
    return _weight(around, around)


@pointwise
def by_corner(values: State, weights: State) -> State:
    """Each of several, times a weight for each corner."""
    return State(*(one * weights for one in values))


@pointwise
def stress_forces(outline: Shape, radii: State, weights: State, rows: State, hoop: Lanes) -> State:
    """Minus those of a stress, as [component][corner]. The terms in 1/r are those of its divergence
    in cylindrical coordinates, and with them the forces along z add up to zero.
    """
    area, gradient = outline
    bends = State(rows[0][0] - hoop, rows[1][0]) * (area / corner_sum(radii))
    pairs = zip(rows, bends, strict=False)
    return State(*((inner(row, gradient) - bend) * weights for row, bend in pairs))


@pointwise
def if_heating(resisting: State, velocities: State) -> State:
    """Beside the axis these weights can turn the work of a viscosity round. Then it has none."""
    return where(corner_sum(inner(resisting, velocities)) > 0, resisting, 0.0)


@pointwise
def along_edges(x: State, velocities: State) -> State:
    """For each axis of the mesh, what `strain.compression` has for the strongest compression. The
    share is the cosine between the edge and the jump in velocity along it.
    """
    found = []
    for edge, jump in zip(edges_of(x), edges_of(velocities[:2]), strict=True):
        squared, closing = inner(edge, edge), -inner(edge, jump)
        share = where(closing > 0, closing / sqrt(squared * inner(jump, jump)), 0.0)
        found.append(State(-closing / squared, sqrt(squared), minimum(share, 1.0)))
    return State(*found)


@pointwise
def edge_viscosity(
    law: Callable[..., State],
    motion: State,
    cell: State,
    squeezes: State,
    smooth: State,
    coefficients: State,
) -> tuple[Lanes, State, State]:
    """q and the rows of the stress. Then the stiffness of the quadratic term, which round-off in
    the jumps cannot switch on; and for the time step, that of both with no limiter.

    Each axis of the mesh has a viscosity of its own (Caramana, Shashkov and Whalen 1998), so in a
    spherical flow it is that of a line of shells. The narrow cells at the centre would not bear a
    stress that had their length for its scale in all directions. In the innermost it acts as a
    pressure, since the centre has no weight and so nothing could pull on it.
    """
    x, velocities = motion
    sides = total(*(abs(one - State(*one[1:], one[0])) for one in x))
    is_innermost = smallest(sides) == 0
    pressures, stresses, dampings, shears = [], [], [], []
    parts = zip(edges_of(x), edges_of(velocities[:2]), squeezes, smooth, strict=True)
    for edge, jump, squeeze, own in parts:
        q, shear, damping = law(cell, squeeze, own, coefficients)
        weight = 1 / (squeeze[1] * squeeze[1])
        pressures.append(
            where(is_innermost, q + shear * maximum(-maximum(squeeze[0], cell[2]), 0.0), q)
        )
        stresses.append(
            State(*(part * edge for part in where(is_innermost, 0.0, shear * weight) * jump))
        )
        _, in_shocks, whole = law(cell, squeeze, own, State(0.0, coefficients[1]))
        dampings.append(State(whole - in_shocks, damping - shear))
        shears.append(State(in_shocks, law(cell, squeeze, 0.0, coefficients)[1], 1.0) * weight)
    *shear, weight = total(*shears)
    stiffness = maximum(*dampings) + State(*shear) / weight
    return largest(State(*pressures)), total(*stresses), stiffness
