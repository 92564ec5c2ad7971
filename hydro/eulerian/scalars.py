"""Advect a quantity per unit mass with the mass flux, without letting it leave its bounds.

After a step a cell holds the gas that stayed and the gas that came in. If the values on the faces
and the value left in the gas that stayed all lie within the bounds, so does their mean (Zhang and
Shu 2010). So each cell scales down the differences to its faces until that is so.

Each limiter acts on one quantity, so a sum of several would drift. Where the sum must hold, the
differences on each face are scaled down until they cancel (after Plewa and Müller 1999).

Values on a cell's faces are a state: lower and upper for the first axis, then for the next.
"""

from typing import Any, NamedTuple

from hydro.eulerian.averages import Averages
from hydro.eulerian.profiles import Profiles, in_time, lines_of, with_steps
from hydro.eulerian.shared_fluxes import SharedFluxes
from hydro.eulerian.update import Updater
from hydro.kernels.common import largest, smallest, times, total
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, Field, Fields, shift, uniform
from hydro.numerics.limiters import cancelling
from hydro.physics.euler import Gas

_ROUND_OFF = 1e-15
"""A fraction may pass its bounds by this much before it holds back the others of its set."""

_BROKEN = 1e-5
"""A set whose sum is this far from one has met a source, and is no longer held together."""


class _Outflow(NamedTuple):
    """What becomes of a cell's gas."""

    faces: State
    """The mass per unit volume that leaves through each face."""
    staying: Lanes
    density: Lanes


@pointwise
def _sum_over_faces(values: State) -> Lanes:
    """Axis by axis, so that a mirror changes no bit."""
    return total(*(values[::2] + values[1::2]))


@pointwise
def _outflow(flows: State, ratios: State, density: Lanes) -> _Outflow:
    """From the mass flux on the two faces of each axis."""
    pairs = (r * maximum(State(-low, up), 0.0) for r, (low, up) in zip(ratios, flows, strict=True))
    faces = State(*(one for pair in pairs for one in pair))
    return _Outflow(faces, maximum(density - _sum_over_faces(faces), 0.0), density)


@pointwise
def _leverage(*flows: Any) -> Lanes:
    """The most by which a difference to a face can move the value there, or that of the gas that
    stays; with room for round-off.
    """
    outflow = _outflow(*flows)
    return maximum(1.0, _sum_over_faces(outflow.faces) / outflow.staying) * (1 + 1e-9)


@pointwise
def _differences(
    rises: State, deviations: State, ratios: State, velocity: State
) -> tuple[State, Lanes]:
    """From a cell's value to those on its faces, and a bound on their size. With a velocity and
    each axis' Δt/Δx, they are half a step ahead, by the `rises` over half a cell.
    """
    ahead = -total(*((ratios * velocity) * rises)) if velocity else 0.0
    faces = State(*(one for down, up in deviations for one in (ahead - down, ahead + up)))
    return faces, abs(ahead) + largest(State(*(largest(abs(pair)) for pair in deviations)))


@pointwise
def _share(
    value: Lanes, differences: State, bounds: State, outflow: _Outflow, slack: float
) -> Lanes:
    """How much of its differences a cell may keep, for the gas that stays to be within bounds."""
    excess = _sum_over_faces(outflow.faces * differences)
    room = maximum(where(excess > 0, value - bounds[0], bounds[1] - value), 0.0)
    room = where(outflow.staying > 0, outflow.staying * room, 0.0)
    room = room + slack * outflow.density if slack else room
    return where(abs(excess) > room, room / abs(excess), 1.0)


@pointwise
def _limited(members: State, outflow: _Outflow) -> State:
    """The differences that a set of scalars may keep. Each is its value, differences and bounds."""
    members = State(
        *(State(x, minimum(maximum(own, b[0] - x), b[1] - x), b) for x, own, b in members)
    )
    scaled = [_share(value, own, bounds, outflow, 0.0) * own for value, own, bounds in members]
    if len(members) > 1:
        rises, falls = (total(*(maximum(s * one, 0.0) for one in scaled)) for s in (1, -1))
        is_whole = abs(total(*(value for value, *_ in members)) - 1) < _BROKEN
        scaled = [where(is_whole, State(*map(cancelling, x, rises, falls)), x) for x in scaled]
        # That can undo a cancellation between faces. Then, and only then, one holds back all.
        pairs = zip(members, scaled, strict=True)
        share = smallest(State(*(_share(m[0], one, m[2], outflow, _ROUND_OFF) for m, one in pairs)))
        scaled = [share * one for one in scaled]
    return State(*scaled)


@pointwise
def _face_values(members: State, sizes: State, leverage: Lanes, *flows: Any) -> State:
    """For a set of scalars. A lone one is seldom so near a bound that it needs limiting."""
    values, differences, bounds = (State(*part) for part in zip(*members, strict=True))
    if members[1:]:
        return values + _limited(members, _outflow(*flows))
    room = minimum(values[0] - bounds[0][0], bounds[0][1] - values[0])
    is_near = ~(sizes[0] * leverage <= room)
    return values + where(is_near, lambda: _limited(members, _outflow(*flows)), differences)


@pointwise
def _upwind_flux(flow: Lanes, below: State, above: State) -> State:
    """The mass flux times the value from upwind (Larrouturou 1991)."""
    return flow * where(flow > 0, below, above)


class Scalar(NamedTuple):
    """X and ρX before a stage, ρX at the step's start if that is blended in, and X's bounds."""

    value: Field
    amount: Field
    start: Field | None
    bounds: Fields


class ScalarAdvection:
    """Adds the transport of scalars by given mass fluxes to a pipeline."""

    def __init__(
        self, updater: Updater, cells: Gas, flows: list[Field], averages: Averages | None = None
    ) -> None:
        self._updater, self._flows, model = updater, flows, updater.model
        apply, ratios = updater.pipeline.map, uniform(model.ratios)
        sides = tuple(updater.sides(flow, axis) for axis, flow in enumerate(flows))
        self.fluxes: list[Fields] = []
        """Those that have been found, by axis."""
        ratios = apply(times, ratios, model.cut.per_capacity) if model.cut else ratios
        flows_out = sides, ratios, cells.density
        self._outflow = apply(_leverage, *flows_out), *flows_out
        self._cells, self._averages = cells, averages
        self._motion = (
            model.cell_ratios(updater.pipeline),
            cells.velocity[: model.dimensions * model.has_half_step],
        )

    def advanced(self, *sets: list[Scalar]) -> Fields:
        """ρX after a stage, for each scalar. The sum of a set is uniform, and stays so."""
        apply, sides = self._updater.pipeline.map, []
        shared = SharedFluxes(self._updater.pipeline, self._updater.model)
        faces = tuple(zip(*(own for one in sets for own in self._faces(one)), strict=True))
        for axis, flow in enumerate(self._flows):
            face = flow, shift(faces[2 * axis + 1], axis, -1), faces[2 * axis]
            flux = shared.scalars(apply(_upwind_flux, *face), axis)
            # Within a plane it is cheaper to find it again in the next cell than to store it.
            is_stored = axis == 2 or self._updater.model.is_refined
            upper = (
                shift(flux, axis, 1) if is_stored else apply(_upwind_flux, *shift(face, axis, 1))
            )
            self.fluxes.append(flux)
            sides.append(self._updater.with_areas((flux, upper), axis))
        _, amounts, starts, _ = zip(*(scalar for one in sets for scalar in one), strict=True)
        return self._updater.apply(amounts, starts[0] and starts, sides)

    def _faces(self, scalars: list[Scalar]) -> tuple[Fields, ...]:
        differences, sizes = zip(*map(self._differences, scalars), strict=True)
        members = tuple((s.value, d, s.bounds) for s, d in zip(scalars, differences, strict=True))
        return self._updater.pipeline.map(_face_values, members, sizes, *self._outflow)

    def _differences(self, scalar: Scalar) -> tuple[Fields, Field]:
        pipeline, model = self._updater.pipeline, self._updater.model
        mean = self._averages.scalar(scalar.value) if self._averages else scalar.value
        lines = lines_of(pipeline, model, mean, model.scheme.radius)
        axes = [Profiles(pipeline, model, axis) for axis in range(model.dimensions)]
        shapes = [one.reconstruct(line, ONE) for one, line in zip(axes, lines, strict=True)]
        found = in_time(pipeline, model, shapes, self._cells.velocity)
        if model.scheme.sharp_contacts:
            found = with_steps(pipeline, model, mean, found, self._cells, ONE)
        if self._averages:
            found = [
                self._averages.scalar_profile(one, (scalar.value, mean), self._flows[n], n)
                for n, one in enumerate(found)
            ]
        faces = tuple(one.about(down, up) for one, (down, up, _) in zip(axes, found, strict=True))
        return pipeline.map(_differences, tuple(one.rise for one in found), faces, *self._motion)
