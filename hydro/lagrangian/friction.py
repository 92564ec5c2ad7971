"""Physical viscosity: the stress μ (∇v + ∇vᵀ − ⅔ ∇·v), whose work heats the ions."""

from hydro.kernels.common import dot, total
from hydro.kernels.lanes import Lanes, Record, State, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline
from hydro.lagrangian import layout, polar
from hydro.lagrangian.corners import around_node, corner_sum, inner
from hydro.lagrangian.substeps import Substep, Substeps


class _Cell(Record):
    """Its geometry and matter."""

    outline: State
    radii: State
    weights: State
    """Those of a polar mesh."""
    bends: int
    volume: Lanes
    mass: Lanes
    viscosity: Lanes

    @property
    def per_radius(self) -> Lanes:
        """One over the sum of the corners' radii."""
        return 1 / corner_sum(self.radii) if self.bends else 0.0


@pointwise
def _forces(cell: _Cell, velocities: State) -> State:
    """As [component][corner]. Each is the derivative of the dissipation, so there is no torque."""
    (size, gradient), bent = cell.outline, cell.per_radius
    slopes = gradient * (1 / size)
    rates = [
        [corner_sum(v * one) for one in slopes] + [0.0] * (3 - len(slopes)) for v in velocities
    ]
    hoops = range(3 - int(cell.bends), 3)
    for n in hoops:
        rates[n][n], rates[n][0] = (
            corner_sum(velocities[0]) * bent,
            rates[n][0] - corner_sum(velocities[n]) * bent,
        )
    swelling = (2 / 3) * total(*(rates[n][n] for n in range(3)))
    rows = cell.viscosity * State(
        *(
            State(*(rates[i][j] + rates[j][i] - swelling * (i == j) for j in range(3)))
            for i in range(3)
        )
    )
    found = [inner(row, slopes) for row in rows]
    for n in hoops:
        found[0], found[n] = found[0] + rows[n][n] * bent, found[n] - rows[n][0] * bent
    found = list(cell.volume * State(*found))
    if cell.weights:
        found[:2] = polar.stress_forces(cell.outline, cell.radii, cell.weights, rows, rows[2][2])
    return where(cell.mass > 0, -State(*found), 0.0)


@pointwise
def _fastest(cell: _Cell, per_masses: State) -> Lanes:
    """A bound on the rate of the cell's fastest mode."""
    size, gradient = cell.outline
    squares = (
        inner(gradient, gradient) / (size * size) + cell.bends * cell.per_radius * cell.per_radius
    )
    weights = size * cell.weights if cell.weights else cell.volume
    return where(
        cell.mass > 0, 2 * cell.viscosity * corner_sum(weights * squares * per_masses), 0.0
    )


@pointwise
def _pushed(velocity: State, forces: State, mobilities: State, dt: Lanes) -> State:
    """Half a step ahead and a whole one; and the work of a side that holds the node."""
    force = State(*map(corner_sum, forces))
    change = where(mobilities > 0, dt * force * mobilities, 0.0)
    return State(
        velocity + 0.5 * change,
        velocity + change,
        -dt * dot(where(mobilities > 0, 0.0, force), velocity),
    )


@pointwise
def _heated(energy: Lanes, mass: Lanes, forces: State, velocities: State, dt: Lanes) -> Lanes:
    """e − Δt Σ F·v/m."""
    return energy - dt * corner_sum(inner(forces, velocities)) / mass


class Friction(Substeps):
    """Each cell gains exactly the kinetic energy that its forces take."""

    key = "viscosity"

    def _cell(self, pipeline: Pipeline, viscosity: Field) -> _Cell:
        mesh = self._domain.mesh
        x = mesh.at_corners(mesh.positions)
        weights: tuple[Field, ...] = ()
        if mesh.is_polar:
            (weights,) = mesh.at_corners((polar.weights(pipeline, mesh.positions[0]),))
        outline = pipeline.map(mesh.form.outline, x)
        return _Cell(outline, x[0], weights, mesh.bends, layout.VOLUME, layout.MASS, viscosity)

    def _rate(self, pipeline: Pipeline, coefficient: Field) -> Field:
        return pipeline.map(
            _fastest, self._cell(pipeline, coefficient), self._domain.mesh.per_masses
        )

    def _substep(self, pipeline: Pipeline, coefficient: Field, dt: Field) -> Substep:
        mesh, apply, cell = self._domain.mesh, pipeline.map, self._cell(pipeline, coefficient)
        middle: Fields = layout.VELOCITIES
        for _ in range(2):
            forces = apply(_forces, cell, mesh.at_corners(middle))
            around = tuple(map(around_node, forces))
            middle, new, work = apply(_pushed, layout.VELOCITIES, around, layout.MOBILITIES, dt)
        energy = apply(_heated, layout.ENERGY, layout.MASS, forces, mesh.at_corners(middle), dt)
        return Substep(
            {**dict(zip(layout.VELOCITIES, new, strict=True)), layout.ENERGY: energy}, work
        )
