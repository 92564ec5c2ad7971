"""HLLC and HLLD with a dissipation that scales with the speed of the flow, not that of sound."""

from hydro.kernels.common import largest_size
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, sqrt, where
from hydro.numerics.riemann.hllc import contact_speed, outer_waves
from hydro.physics.eos.interface import AtFace
from hydro.physics.euler import Conserved, Gas


@pointwise
def flow_speed_squared(side: Gas) -> Lanes:
    """c_u², which is the fast speed with |v| in the place of the speed of sound."""
    flow = side.u * side.u + (side.v * side.v + side.w * side.w)
    if not side.field:
        return flow
    x, y, z = side.field
    along, across = State(x * x, y * y + z * z) * (1 / side.density)
    gap = (along + across) - flow
    return 0.5 * (((along + across) + flow) + sqrt(gap * gap + 4 * flow * across))


@pointwise
def at_low_mach(flux: Conserved, left: Gas, right: Gas, falls: State, eos: AtFace) -> Conserved:
    """The star pressure has the term −Z Δu, with Z = m_L m_R/(m_L + m_R) ≈ ρc/2. Only the share
    φ = χ(2 − χ) of it is kept, with χ = min(1, c_u/c_f) (Minoshima and Miyoshi 2021).

    Sound and weak shocks have Δp = 2Z Δu, however slow the gas, and would ring. So the term comes
    back as |Δp| goes from 1 to 1.5 times its size.

    Under gravity, odd-even ripples would grow at a part of the buoyancy frequency. So c_u is at
    least g Δx/c_f, with the `falls` g Δx of the two cells.
    """
    slowest, fastest = outer_waves(left, right, eos)
    signal = maximum(left.fastest_wave(eos.left), right.fastest_wave(eos.right))
    flow = sqrt(maximum(flow_speed_squared(left), flow_speed_squared(right)))
    buoyant = largest_size(falls) / signal
    spare = 1 - minimum(maximum(flow, buoyant) / signal, 1.0)
    left_mass, right_mass = left.density * (left.u - slowest), right.density * (fastest - right.u)
    whole = (left_mass * right_mass) / (left_mass + right_mass) * (right.u - left.u)
    sound = 2 * (abs(right.total_pressure() - left.total_pressure()) - abs(whole))
    size = minimum((spare * spare) * abs(whole), maximum(abs(whole) - sound, 0.0))
    push = where((slowest < 0) & (fastest > 0), where(whole < 0, -size, size), 0.0)
    work = push * contact_speed(left, right, slowest, fastest)
    return flux.replace(mx=flux.mx + push, energy=flux.energy + work)
