"""Control of the motions of a quadrilateral that change neither its volume nor its mean strain.

No pressure or viscosity resists them, so they would tangle the mesh. The forces here all have the
pattern that is orthogonal to every linear flow (Flanagan and Belytschko 1981), so they add up to no
force and no torque.
"""

from hydro.kernels.lanes import Lanes, State, pointwise, sqrt
from hydro.lagrangian.geometry import corner_sum, quadrilateral

_SCALE = 5.0
"""The spring, and the drag of the viscosity, for each unit of the coefficient. At the default,
0.1, the spring has the strength of a pressure in each corner."""


@pointwise
def _alternating(values: State) -> Lanes:
    """The sum with the signs of the hourglass mode."""
    return (values[0] + values[2]) - (values[1] + values[3])


@pointwise
def twist(x: State, y: State) -> State:
    """How unequally each diagonal divides the cell: 0 in a parallelogram, ±1 in a triangle."""
    area, gx, gy = quadrilateral(x, y)
    sx, sy = _alternating(x), _alternating(y)
    return State(sx * gx[2] + sy * gy[2], sx * gx[3] + sy * gy[3]) * (1 / area)


@pointwise
def control(
    fx: State,
    fy: State,
    x: State,
    y: State,
    u: State,
    v: State,
    per_masses: State,
    first_twist: State,
    cell: State,
    coefficient: Lanes,
) -> tuple[State, State, Lanes, Lanes]:
    """Add a drag and a spring. Returns the forces, the cell's frequency, and the drag's rate.

    The drag damps at the coefficient times the cell's own rates. The spring acts like pressures in
    the corners (Caramana and Shashkov 1998), but outside shocks it goes as the cube of the twist,
    so that it does not stiffen a smooth flow.
    """
    volume, density, speed, frequency, damping, agility, compression = cell
    area, gx, gy = quadrilateral(x, y)
    now = twist(x, y)
    mode = State(1 + now[0], now[1] - 1, 1 - now[0], -1 - now[1])
    mobility = corner_sum(mode * mode * per_masses)
    rate = coefficient * (frequency + _SCALE * damping * agility)
    drag = rate / mobility

    change, normals = now - first_twist, State(gx[2], gy[2], gx[3], gy[3]) * (1 / area)
    shock = 2 * damping * abs(compression)
    stiffness = (_SCALE * coefficient * volume) * (
        (density * speed * speed + shock) * (change * change) + shock
    )
    pull = stiffness * change
    along_x = drag * corner_sum(mode * u) + (pull[0] * normals[0] + pull[1] * normals[2])
    along_y = drag * corner_sum(mode * v) + (pull[0] * normals[1] + pull[1] * normals[3])
    squares = normals * normals
    spring = (
        3
        * mobility
        * (stiffness[0] * (squares[0] + squares[1]) + stiffness[1] * (squares[2] + squares[3]))
    )
    return fx - along_x * mode, fy - along_y * mode, sqrt(frequency * frequency + spring), rate
