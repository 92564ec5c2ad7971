"""The gas that a remap finds beyond a side with a given state."""

from hydro.kernels.common import total
from hydro.kernels.elementary import power
from hydro.kernels.lanes import State, pointwise, where
from hydro.kernels.pipeline import shift, stencil
from hydro.lagrangian import layout
from hydro.lagrangian.ale.cargo import Cell, Load, cargo_fields, magnetic_load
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
    share = gas.electrons * gas.pressure
    electrons = State(*(volume * power(share, 1 / media[-1].gamma) for _ in own.load.electrons))
    load = Load(volumes, gas.density * volumes, energies, fields, mass * gas.tracers, electrons)
    return where(gas.is_given > 0, State(load, gas.field[: len(own.field)]), own[:2])


@pointwise
def _at_rim(line: State, masses: State) -> State:
    """A face that has no state takes that of the next."""
    below, own, above = line
    has_below, has_above = ((line[n].is_given > 0) & (masses[n] > 0) for n in (0, 2))
    return where(own.is_given > 0, own, where(has_below, below, where(has_above, above, own)))


class Inflow(OutsideKernel):
    """Fills the first ghosts of `cargo`."""

    def __init__(self, domain: Domain, side: Side) -> None:
        super().__init__(domain, side)
        mesh, pipeline, axis = domain.mesh, self._pipeline, side.axis
        cell = cargo_fields(domain, "cargo")[0]
        # The sweep covers the side's nodes, whose index on an upper side is that of the ghosts.
        own, ghost = (shift(cell, axis, n) for n in ((-1, 0) if side.upper else (0, -1)))
        x = tuple(map(side.flattened, mesh.positions))
        gas, mass = self._outside(x), layout.MASS.shift(axis, -side.upper)
        for other in range(mesh.dimensions if side.boundary.where else 0):
            if other != axis:
                gas = pipeline.map(_at_rim, *(stencil(one, other, -1, 1) for one in (gas, mass)))
        pipeline.store(ghost[:2], pipeline.map(_ghost, own, gas, domain.media, x, bool(mesh.bends)))
        self._compile(None, ("state", "cargo"))
