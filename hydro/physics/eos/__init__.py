"""Equations of state. Unless a setup has a key of this table, its gas is ideal."""

from hydro.physics.eos.ideal import IsothermalGas
from hydro.physics.eos.interface import EquationOfState

EQUATIONS_OF_STATE: dict[str, type[EquationOfState]] = {"sound_speed": IsothermalGas}
"""By their keys under `physics`. Each is made from gamma, the gas constant and the key's value."""
