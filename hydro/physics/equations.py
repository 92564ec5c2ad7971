"""One name for each relation that all systems of equations have. The state's length chooses."""

from hydro.kernels.lanes import Mask, State, by_width, pointwise
from hydro.physics import euler, mhd
from hydro.physics.euler import DENSITY, PRESSURE

conserved = by_width({5: euler.conserved, 8: mhd.conserved})
flux = by_width({5: euler.flux, 8: mhd.flux})
total_pressure = by_width({5: euler.total_pressure, 8: mhd.total_pressure})
fastest_wave = by_width({5: euler.sound_speed, 8: mhd.fast_speed})
turn = by_width({5: euler.turn, 8: mhd.turn})
drift = by_width({5: euler.drift, 8: mhd.drift})
wave_basis = by_width({5: euler.wave_basis, 8: mhd.wave_basis})
to_waves = by_width({5: euler.to_waves, 8: mhd.to_waves})
from_waves = by_width({5: euler.from_waves, 8: mhd.from_waves})
primitive_change = by_width({5: euler.primitive_change, 8: mhd.primitive_change})
conserved_change = by_width({5: euler.conserved_change, 8: mhd.conserved_change})

BASIS_WIDTHS = {5: 3, 8: 8}
"""How many numbers `wave_basis` returns."""


@pointwise
def is_positive(state: State) -> Mask:
    """Whether a primitive state has density and pressure above zero."""
    return (state[DENSITY] > 0) & (state[PRESSURE] > 0)
