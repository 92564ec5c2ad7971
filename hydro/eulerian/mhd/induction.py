"""Constrained transport: the field on each face changes by the EMF on its edges.

With Ω_ab = v_a B_b − v_b B_a, which is the EMF but for a sign, the flux of B_b along a
is Ω_ab, and that of B_a along b is −Ω_ab. Using one value on each edge for both keeps div B as it
was (Evans and Hawley 1988). No cross product appears, so the axes may be left-handed.
"""

import itertools
from dataclasses import dataclass

from hydro.eulerian.model import Model
from hydro.eulerian.profiles import lines_of
from hydro.eulerian.update import NO_FLUX, Updater
from hydro.kernels.common import smallest, total
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, stencil, uniform
from hydro.numerics.averages import covariance, excess_of_interpolation
from hydro.physics.euler import Conserved, Gas
from hydro.physics.state import MAGNETIC

Emfs = dict[tuple[int, int], Field]
"""For (a, b), the flux of B_b along a: on a cell's lowest edge, or its face if b is not in use."""


@pointwise
def _mean(pair: State) -> Lanes:
    """That of two numbers."""
    return 0.5 * (pair[0] + pair[1])


@pointwise
def _cell_emf(velocity: State, field: State) -> Lanes:
    """Ω_ab = v_a B_b − v_b B_a."""
    return velocity[0] * field[1] - velocity[1] * field[0]


@pointwise
def sum_around(corners: State) -> Lanes:
    """Diagonals first, so that neither a mirror nor an exchange of the axes changes a bit."""
    return (corners[0] + corners[3]) + (corners[1] + corners[2])


@pointwise
def _centred_emf(cells: State) -> State:
    """Ω on an edge as the mean of its four cells, and its negative."""
    emf = 0.25 * sum_around(cells)
    return State(emf, -emf)


@pointwise
def _from_upwind(below: Lanes, above: Lanes, flow: Lanes) -> Lanes:
    """The value from upwind, and the mean of the two where the flow all but stands still."""
    bias = minimum(maximum(flow, -0.5), 0.5)
    return (0.5 + bias) * below + (0.5 - bias) * above


@pointwise
def _corner_emf(
    a_faces: State, b_faces: State, cells: State, flows: State, densities: State, ratios: State
) -> State:
    """Ω on an edge: its four face values, each carried to the edge with the slope that the mass
    flux brings from upwind (Gardiner and Stone 2005, eq. 41 and 50).

    Pairs are (lower, upper) across the edge; fours run over a first. `b_faces` holds −Ω.
    """
    on_a, on_b = a_faces, -b_faces
    per_density = 2048 / sum_around(densities)
    a_flow, b_flow = ratios[0] * per_density, ratios[1] * per_density
    along_b = _from_upwind(
        on_b[0] - cells[0], on_b[1] - cells[1], flows[0] * a_flow
    ) + _from_upwind(on_b[0] - cells[2], on_b[1] - cells[3], flows[1] * a_flow)
    along_a = _from_upwind(
        on_a[0] - cells[0], on_a[1] - cells[2], flows[2] * b_flow
    ) + _from_upwind(on_a[0] - cells[1], on_a[1] - cells[3], flows[3] * b_flow)
    emf = 0.25 * (((on_a[0] + on_a[1]) + (on_b[0] + on_b[1])) + (along_a + along_b))
    return State(emf, -emf)


@pointwise
def _mean_cell_emf(velocity: State, field: State, share: Lanes) -> Lanes:
    """The mean of Ω over a cell, from the lines of the two components of each vector."""
    middle = (State(*(lines[0][1] for lines in pair)) for pair in (velocity, field))
    excess = covariance(velocity[0], field[1]) - covariance(velocity[1], field[0])
    return _cell_emf(*middle) + share * excess


@pointwise
def _at_face(cells: State) -> Lanes:
    """The value between the middle two of four cells, to fourth order."""
    return _mean(cells[1:3]) + excess_of_interpolation(cells)


@pointwise
def _fourth_order_emf(
    found: Lanes,
    faces: State,
    cells: State,
    flows: State,
    densities: State,
    ratios: State,
    shares: State,
) -> State:
    """`_corner_emf`, with a share of the same from interpolations of fourth order.

    Four `faces` of each kind lead to the edge, and two rows of four `cells` beside them. What a
    face has beyond its cells is the Riemann solver's dissipation, and is of fourth order. So it
    can be taken from upwind as it is.
    """
    on_a, on_b = faces[0], -faces[1]
    a_flow, b_flow = State(*map(_mean, flows)) * ratios * (2048 / sum_around(densities))
    rest_b, rest_a = (
        on[1:3] - State(*map(_at_face, rows)) for on, rows in zip((on_b, on_a), cells, strict=True)
    )
    upwind = _from_upwind(rest_b[0], rest_b[1], a_flow) + _from_upwind(rest_a[0], rest_a[1], b_flow)
    emf = found + smallest(shares) * (0.5 * ((_at_face(on_a) + _at_face(on_b)) + upwind) - found)
    return State(emf, -emf)


@pointwise
def _as_edges_see(faces: State, shares: State) -> Lanes:
    """From the means over three faces, that of the middle one's two edges."""
    return faces[1] + smallest(shares) * ((faces[0] + faces[2]) - 2 * faces[1]) * (1 / 12)


@pointwise
def _field_energy_lost(
    energy: Lanes, field: State, start: State | None, weight: Lanes, new: State
) -> Lanes:
    """Fluxes change the total energy, so the gas gets what the field has not taken."""
    loss = (field - new) * (field + new)
    if start is not None:
        loss = weight * loss + (1 - weight) * ((start - new) * (start + new))
    return energy + 0.5 * ((loss[0] + loss[1]) + loss[2])


@pointwise
def _poynting_excess(on_face: Lanes, emfs: State, field: State, before: Lanes) -> Lanes:
    """Add B times the amount by which the mean Ω of a face's two edges exceeds the face's own."""
    return before + 0.5 * (field[0] + field[1]) * (0.5 * (emfs[0] + emfs[1]) - on_face)


def around(field: Field, a: int, b: int) -> Fields:
    """A field in the four cells around a cell's lowest edge."""
    return (*stencil(field.shift(b, -1), a, -1, 0), *stencil(field, a, -1, 0))


@dataclass
class Induction:
    """Adds the steps for the magnetic field to a pipeline."""

    pipeline: Pipeline
    model: Model

    def centred(self, field: Fields) -> Fields:
        """B at the centre of each cell."""
        found, model = list(field), self.model
        for axis, one in enumerate(field[: model.dimensions]):
            faces, weights = stencil(one, axis, 0, 1), model.metric.at_centre(axis)
            found[axis] = self.pipeline.map(_mean, model.each_scaled(self.pipeline, faces, weights))
        return tuple(found)

    def _in_cells(self, cells: Gas, a: int, b: int, share: Field | None = None) -> Field:
        pairs = [(vector[a], vector[b]) for vector in (cells.velocity, cells.field)]
        if not share:
            return self.pipeline.map(_cell_emf, *pairs)
        lines = (tuple(lines_of(self.pipeline, self.model, x, 1) for x in pair) for pair in pairs)
        return self.pipeline.map(_mean_cell_emf, *lines, share)

    @property
    def _planes(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(self.model.dimensions), 2))

    def emfs(self, fluxes: list[Conserved], cells: Gas, share: Field | None = None) -> Emfs:
        """The upwind values, from the fluxes through the faces and the state in the cells; with
        this share of the corrections of fourth order.
        """
        emfs = {
            (a, b): flux[MAGNETIC + b] for a, flux in enumerate(fluxes) for b in range(3) if b != a
        }
        model, ratios = self.model, uniform(self.model.ratios)
        for a, b in self._planes:
            gaps = model.metric.gap(a, b) ** -1, model.metric.gap(b, a) ** -1
            on_a, on_b = emfs[a, b], emfs[b, a]
            flows = stencil(fluxes[a].density, b, -1, 0), stencil(fluxes[b].density, a, -1, 0)
            scales = model.each_scaled(self.pipeline, (ratios[a], ratios[b]), gaps)
            rest = around(cells.density, a, b), scales
            inside = self._in_cells(cells, a, b, share)
            faces = stencil(on_a, b, -1, 0), stencil(on_b, a, -1, 0)
            found = self.pipeline.map(
                _corner_emf, *faces, around(inside, a, b), flows[0] + flows[1], *rest
            )
            if share:
                faces = stencil(on_a, b, -2, 1), stencil(on_b, a, -2, 1)
                rows = tuple(
                    stencil(stencil(inside, n, -2, 1), m, -1, 0) for m, n in ((a, b), (b, a))
                )
                terms = faces, rows, flows, *rest, around(share, a, b)
                found = self.pipeline.map(_fourth_order_emf, found[0], *terms)
            emfs[a, b], emfs[b, a] = found
        return emfs

    def energy_flux(
        self, a: int, flux: Conserved, emfs: Emfs, cells: Gas, share: Field | None
    ) -> Field:
        """The energy flux along a, with the Poynting flux of the edges in place of the face's own.

        Otherwise the field gains energy that no flux has brought, in proportion to B, and at low
        beta that is taken from the little that the gas has.
        """
        excess = ZERO
        for b in range(self.model.dimensions):
            if b != a:
                emf, own = emfs[a, b], flux[MAGNETIC + b]
                if share:
                    lines = stencil(own, b, -1, 1), stencil(share, a, -1, 0)
                    own = self.pipeline.map(_as_edges_see, *lines)
                pairs = (
                    (emf, emf.shift(b, 1)),
                    stencil(cells.field[b], a, -1, 0),
                )
                excess = self.pipeline.map(_poynting_excess, own, *pairs, excess)
        return self.pipeline.map(total, flux.energy, excess)

    def half_step(self, field: Fields, cells: Gas) -> Fields:
        """The field on the faces half a step ahead, still free of divergence."""
        emfs: Emfs = {}
        for a, b in self._planes:
            corners = around(self._in_cells(cells, a, b), a, b)
            emfs[a, b], emfs[b, a] = self.pipeline.map(_centred_emf, corners)
        return self.advanced(field, None, emfs, half=True) if emfs else field

    def advanced(
        self, field: Fields, start: Fields | None, emfs: Emfs, half: bool = False
    ) -> Fields:
        """The field after a stage, by Stokes' theorem."""
        updater, model = Updater(self.pipeline, self.model), self.model
        new: list[Field] = []
        for b, one in enumerate(field):
            sides = [
                model.each_scaled(
                    self.pipeline, (emfs[a, b], emfs[a, b].shift(a, 1)), model.metric.edges(a, b)
                )
                if (a, b) in emfs
                else NO_FLUX
                for a in range(self.model.dimensions)
            ]
            new.append(updater.apply(one, start and start[b], sides, half))
        return tuple(new)

    def gas_energy(self, energy: Field, field: Fields, start: Fields | None, new: Fields) -> Field:
        """The gas energy after a stage, from its update by the fluxes and the centred fields."""
        return self.pipeline.map(_field_energy_lost, energy, field, start, self.model.weight, new)
