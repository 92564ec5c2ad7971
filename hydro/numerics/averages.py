"""The mean of a product is not the product of the means. To fourth order, over one axis,

    mean(fg) = mean(f) mean(g) + δf δg/12,

with δ the change across a cell (McCorquodale and Colella 2011). A `line` is three cells along an
axis. Each correction has a `share`, which is 1 where the flow is resolved and 0 at a jump.
"""

from typing import Any

from hydro.kernels.common import clamp, dot, largest, total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved, Gas
from hydro.physics.mhd import with_field

_UNRESOLVED = 0.2
"""The second difference, as a share of the state, at which corrections begin to fade. A wave of
full amplitude has it on 14 cells."""


@pointwise
def covariance(first: State, second: State) -> Lanes:
    """Σ δf δg/12, from the lines of two scalars."""
    pairs = zip(first, second, strict=True)
    return total(*((f[2] - f[0]) * (g[2] - g[0]) for f, g in pairs)) * (1 / 48)


@pointwise
def excess_of_interpolation(cells: State) -> Lanes:
    """That of the fourth-order value on the middle face of four cells, over the mean of two."""
    return ((cells[1] + cells[2]) - (cells[0] + cells[3])) * (1 / 12)


@pointwise
def _resolved(lines: State, eos: EquationOfState) -> Lanes:
    """The share. A jump has a large second difference, or in its middle a large first one."""
    cell = lines[0][1]
    modulus = eos.bulk_modulus(cell.density, cell.pressure)
    per_density, per_modulus = 1 / cell.density, 1 / modulus
    per_stiffness = 1 / (modulus + dot(cell.field, cell.field)) if cell.field else per_modulus

    def square(change: Gas) -> Lanes:
        motion = cell.density * dot(change.velocity, change.velocity)
        motion = motion + dot(change.field, change.field) if cell.field else motion
        squeeze = State(change.density * per_density, change.pressure * per_modulus)
        return largest(State(*(squeeze * squeeze), motion * per_stiffness))

    bends = largest(State(*(square((above + below) - 2 * cell) for below, _, above in lines)))
    slopes = 0.25 * largest(State(*(square(above - below) for below, _, above in lines)))
    return clamp(2 - maximum(bends, slopes * slopes) * (1 / _UNRESOLVED**2))


@pointwise
def to_averages(lines: State, eos: EquationOfState) -> tuple[Gas, Lanes]:
    """What turns the primitive state of a cell's stored one into the mean primitive state; and the
    share. The stored energy leaves out that of the mean field of two faces, so the pressure takes
    up the difference. It may change by a quarter at most.
    """
    cell, changes = lines[0][1], [above - below for below, _, above in lines]
    velocity = total(*(one.density * one.velocity for one in changes)) * (-1 / 48 / cell.density)
    heat = cell.density * total(*(dot(one.velocity, one.velocity) for one in changes)) * (-1 / 96)
    field = State()
    if cell.field:
        bends = ((x[2].field[n] + x[0].field[n]) - 2 * cell.field[n] for n, x in enumerate(lines))
        field = State(*bends, 0.0, 0.0)[:3] * (-1 / 12)
        spread = total(*(dot(one.field, one.field) for one in changes)) * (1 / 96)
        heat = heat - (spread + dot(cell.field, field))
    pressure = eos.grueneisen(cell.density, cell.pressure) * heat
    share = _resolved(lines, eos) * clamp(2 - 4 * abs(pressure) / eos.above_vacuum(cell.pressure))
    change = with_field(Gas(0.0, *velocity, pressure), field)
    return where(share > 0, share * change, 0.0), share


@pointwise
def flux_excess(lines: State, share: Lanes, eos: EquationOfState) -> Conserved:
    """That of the mean flux across a cell over the flux of its mean state, from the lines along
    the other axes. Gauss' rule gives it, for any equations, as ½(F(W + δ) + F(W − δ)) − F(W).
    """
    cell = lines[0][1]

    def at_both_points(below: Gas, above: Gas) -> Conserved:
        offset = (above - below) * 48**-0.5
        return (cell + offset).flux(eos) + (cell - offset).flux(eos)

    both = total(*(at_both_points(below, above) for below, _, above in lines))
    return where(share > 0, share * (0.5 * both - float(len(lines)) * cell.flux(eos)), 0.0)


@pointwise
def with_mean_of(value: Any, pair: State) -> Any:
    """A value on a face, plus the mean of the two cells' corrections."""
    return value + 0.5 * (pair[0] + pair[1])
