"""Look at each cell of a state: is it physical, and how short must the time step be?"""

import math

from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where
from hydro.physics.euler import primitive, sound_speed


@pointwise
def crossing_rate(conserved: State, spacing: State, floors: State, gas: State) -> Lanes:
    """Σ (|v| + c)/Δx over the axes: the Courant number per unit time step.

    It is infinite in a cell that is below a floor or not finite.
    """
    state = primitive(conserved, gas)
    density, u, v, w, pressure = state
    flow = (abs(u) * spacing[0] + abs(v) * spacing[1]) + abs(w) * spacing[2]
    rate = flow + sound_speed(state, gas) * spacing[3]
    sound = (density >= floors[0]) & (pressure >= floors[1]) & (rate < math.inf)
    return where(sound, rate, math.inf)


@pointwise
def peak_rate(conserved: State, spacing: State, floors: State, gas: State, peak: Lanes) -> Lanes:
    """The running maximum of `crossing_rate`."""
    return maximum(crossing_rate(conserved, spacing, floors, gas), peak)
