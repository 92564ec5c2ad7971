"""The gas that a remap finds beyond a side with a given state."""

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import shift
from hydro.lagrangian.ale.cargo import Cell, Load, cargo_fields, magnetic_load, route_fields
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.openings import Outside, OutsideKernel
from hydro.lagrangian.sides import Side


@pointwise
def _ghost(own: Cell, gas: Outside, media: State, x: State, is_curved: bool) -> State:
    """Its load and field, in the volume of the last cell; where no state is given, that cell's."""
    volume = total(*own.load.volumes)
    volumes, mass = volume * gas.fractions, volume * gas.density
    pairs = zip(media, volumes, strict=True)
    energies = State(
        *(where(v > 0, v * eos.energy(gas.density, gas.pressure), 0.0) for eos, v in pairs)
    )
    fields = magnetic_load(volume * gas.field, volume, x, is_curved) if own.load.fields else State()
    electrons = State(*[total(*energies) * gas.electrons] * len(own.load.electrons))
    load = Load(volumes, gas.density * volumes, energies, fields, mass * gas.tracers, electrons)
    return where(gas.is_given > 0, State(load, gas.field[: len(own.field)]), own[:2])


@pointwise
def _unless_wall(swept: Lanes, gas: Outside) -> Lanes:
    return where(gas.is_wall > 0, 0.0, swept)


class Inflow(OutsideKernel):
    """Fills the first ghosts of `cargo`, and closes the faces of any part that is a wall."""

    def __init__(self, domain: Domain, side: Side) -> None:
        super().__init__(domain, side)
        mesh, pipeline, axis = domain.mesh, self._pipeline, side.axis
        cell, swept = cargo_fields(domain, "cargo")[0], route_fields(domain).swept[axis]
        # The sweep covers the side's nodes, whose index on an upper side is that of the ghosts.
        own, ghost = (shift(cell, axis, n) for n in ((-1, 0) if side.upper else (0, -1)))
        x = tuple(map(side.flattened, mesh.positions))
        gas = self._outside(x)
        pipeline.store(ghost[:2], pipeline.map(_ghost, own, gas, domain.media, x, bool(mesh.bends)))
        pipeline.store(swept, pipeline.map(_unless_wall, swept, gas))
        self._compile(None, ("state", "cargo"))
