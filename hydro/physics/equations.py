"""One name for each relation that all systems of equations have. The state's length chooses."""

from hydro.kernels.lanes import Mask, State, by_width, pointwise
from hydro.physics import euler
from hydro.physics.euler import DENSITY, PRESSURE

conserved = by_width({5: euler.conserved})
flux = by_width({5: euler.flux})
fastest_wave = by_width({5: euler.sound_speed})
turn = by_width({5: euler.turn})
drift = by_width({5: euler.drift})
to_waves = by_width({5: euler.to_waves})
from_waves = by_width({5: euler.from_waves})
primitive_change = by_width({5: euler.primitive_change})
conserved_change = by_width({5: euler.conserved_change})


@pointwise
def is_positive(state: State) -> Mask:
    """Whether a primitive state has density and pressure above zero."""
    return (state[DENSITY] > 0) & (state[PRESSURE] > 0)
