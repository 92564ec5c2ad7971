"""Ticks in a readable unit, on an axis whose data stay in base units."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator


class _InUnit(Locator):
    """Puts ticks at round numbers of a unit."""

    def __init__(self, unit: float, is_log: bool) -> None:
        self._unit, self._plain = (
            unit,
            LogLocator(numticks=9) if is_log else MaxNLocator(6, steps=[1, 2, 5, 10]),
        )

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        ticks = self._plain.tick_values(vmin / self._unit, vmax / self._unit)
        return (self._unit * np.asarray(ticks)).tolist()


def in_readable_unit(axis: Axis, name: str, unit: tuple[float, str]) -> str:
    """From that unit's size and symbol. Returns the axis' label."""
    size, symbol = unit
    if size != 1:
        axis.set_major_locator(_InUnit(size, axis.get_scale() == "log"))
        axis.set_major_formatter(
            FuncFormatter(lambda x, _: f"{x / size:.8g}".replace("-", "\N{MINUS SIGN}"))
        )
        axis.set_ticks([], minor=True)
    return f"{name} [{symbol}]" if symbol else name
