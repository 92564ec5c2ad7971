"""From a state to all of its fluxes: through the faces, and for the field along the edges."""

from hydro.eulerian.balance import Balance
from hydro.eulerian.curvature import curved_half_step
from hydro.eulerian.faces import Faces, along, replaced
from hydro.eulerian.fluxes import SPLIT_FLUX
from hydro.eulerian.induction import Edges, Induction, around
from hydro.eulerian.integrators import half_step
from hydro.eulerian.model import CURVATURE, Model
from hydro.eulerian.shocks import Shocks
from hydro.eulerian.update import Updater
from hydro.kernels.common import largest
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, stencil, stored, uniform
from hydro.physics import euler
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY
from hydro.physics.mhd import FIELD


@pointwise
def _near_flag(flags: State, flagged: Lanes, otherwise: Lanes) -> Lanes:
    return where(largest(flags) > 0, flagged, otherwise)


def primitives(pipeline: Pipeline, model: Model, state: Fields) -> Fields:
    """The primitive state in the middle of each cell, without the tracers."""
    gas = pipeline.map(euler.primitive, state[:FIELD], uniform(model.gas), results=FIELD)
    return gas + Induction(pipeline, model).centred(state[FIELD : model.width])


class Transport:
    """Adds the fluxes of a state to a pipeline. A careful one also reads the fallback's `flags`."""

    def __init__(self, pipeline: Pipeline, model: Model, state: Fields, careful: bool) -> None:
        self._pipeline, self._model = pipeline, model
        self._induction, self._field = Induction(pipeline, model), state[FIELD : model.width]
        self.cells = self.centres = primitives(pipeline, model, state)
        """The primitive state, and the same at the time of the fluxes."""
        forced = sorted({*model.gravity_axes, *[0] * model.rotates})
        self.balances = {axis: Balance(pipeline, model, axis, self.cells) for axis in forced}
        gas = uniform(model.gas)
        shocks = Shocks(pipeline, model, self.cells)
        self._axes = [
            Faces(
                pipeline, model.scheme, gas, n, along(self.cells, n), shocks, self.balances.get(n)
            )
            for n in range(model.dimensions)
        ]
        if model.scheme.flux == SPLIT_FLUX:
            found = [faces.split_flux(_normal(self._field, faces.axis)) for faces in self._axes]
        else:
            found = self._riemann_fluxes()
        self.fluxes, self.edges = self._with_edges(found, self.centres)
        """The flux through each cell's lower face, for each axis, and those of the field."""
        if careful:
            self._fall_back()
        for axis, flux in enumerate(self.fluxes):
            if self._field:
                energy = self._induction.energy_flux(axis, flux, self.edges, self.centres)
                self.fluxes[axis] = replaced(flux[:FIELD], PRESSURE, energy)
        for axis, sides in enumerate(model.tied):
            if sides.any():
                self._seal(axis)

    def _with_edges(self, turned: list[Fields], cells: Fields) -> tuple[list[Fields], Edges]:
        fluxes = [along(flux, -axis) for axis, flux in enumerate(turned)]
        edges = self._induction.edges(fluxes, cells) if self._field else {}
        return fluxes, edges

    def _riemann_fluxes(self) -> list[Fields]:
        deviations, field = [faces.deviations() for faces in self._axes], self._field
        if self._model.has_half_step:
            self.centres = self._half_step([up for _, up in deviations])
            field = field and self._induction.half_step(field, self.cells)
        return [
            faces.riemann_flux(along(self.centres, n), *deviations[n], _normal(field, n))
            for n, faces in enumerate(self._axes)
        ]

    def _half_step(self, slopes: list[Fields]) -> Fields:
        pipeline, model, cells = self._pipeline, self._model, self.cells
        gas, ratios, halves = map(uniform, (model.gas, model.ratios, model.half_ratios))
        ahead = pipeline.map(
            half_step, cells, *[*slopes, None, None][:3], ratios, gas, results=len(cells)
        )
        if model.curved:
            (bends,) = uniform([model.bends])
            terms = cells, CURVATURE, bends, halves[0], gas
            ahead = pipeline.map(curved_half_step, ahead, *terms, results=len(cells))
        for axis, balance in self.balances.items():
            velocity, pressure = balance.half_step(ahead[VELOCITY + axis], ahead[PRESSURE])
            ahead = replaced(replaced(ahead, VELOCITY + axis, velocity), PRESSURE, pressure)
        return ahead

    def _fall_back(self) -> None:
        """Use the first-order scheme on the faces and edges of flagged cells."""
        (flag,) = stored("flags", 1)
        found = [faces.first_order_flux(_normal(self._field, faces.axis)) for faces in self._axes]
        fluxes, edges = self._with_edges(found, self.cells)

        def choose(first_order: Field, otherwise: Field, a: int, b: int = 3) -> Field:
            flags = around(flag, a, b) if b < self._model.dimensions else stencil(flag, a, -1, 0)
            return self._pipeline.map(_near_flag, flags, first_order, otherwise)[0]

        self.edges = {axes: choose(edges[axes], edge, *axes) for axes, edge in self.edges.items()}
        self.fluxes = [
            tuple(choose(*pair, a) for pair in zip(fluxes[a], flux, strict=True))
            for a, flux in enumerate(self.fluxes)
        ]

    def _seal(self, axis: int) -> None:
        """Let no mass, energy or field through a wall with tied field lines.

        Its ghosts are no mirror image of the flow, so these fluxes are small but not zero.
        """
        (is_open,), times = stored(f"open_{axis}", 1), Updater(self._pipeline, self._model).times
        for component in (DENSITY, PRESSURE):
            flux = self.fluxes[axis]
            self.fluxes[axis] = replaced(flux, component, times(flux[component], is_open))
        self.edges |= {
            axes: times(edge, is_open) for axes, edge in self.edges.items() if axis in axes
        }


def _normal(field: Fields, axis: int) -> Field | None:
    return field[axis] if field else None
