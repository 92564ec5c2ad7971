"""The scale of a panel."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LogNorm, Normalize, SymLogNorm

from hydro.errors import SetupError
from hydro.mesh.grid import VECTOR_OF

_SIGNED = ("vorticity", "current", "divergence", "radial_velocity", "momentum_")
_WIDE = ("density", "pressure", "temperature", "beta")
"""The last words of fields that may span decades. A tracer is known by nothing but its name."""


def _hides_most(values: np.ndarray, low: float, high: float) -> bool:
    """Whether a linear map would give one colour to cells that differ severalfold."""
    faint = values[values < low + 0.1 * (high - low)]
    return len(faint) > len(values) / 2 and np.percentile(faint, 90) > 3 * low


def scale_for(
    name: str,
    arrays: Sequence[np.ndarray],
    log: bool | None,
    is_map: bool,
    limits: Sequence[float] | None = None,
) -> Normalize:
    """One scale for several arrays. A map of a signed field has zero in its middle, and a positive
    field with a wide range is logarithmic by default.
    """
    stride = 1 + sum(array.size for array in arrays) // 1_000_000
    finite = [array[np.isfinite(array)] for array in arrays]
    ends = [
        (one.min(), one.max(), one.min(initial=np.inf, where=one > 0)) for one in finite if one.size
    ]
    lows, highs, positives = np.transpose(ends or [(0.0, 1.0, 1.0)])
    low, high, least = float(lows.min()), float(highs.max()), float(positives.min())
    if limits:
        if len(limits) != 2 or not limits[0] < limits[1]:
            raise SetupError(f"limits are a lower and a higher number, not {list(limits)}")
        low, high = limits
        if log and low <= 0:
            return SymLogNorm(max(-low, high) / 1e3, vmin=low, vmax=high)
        is_log = high > 500 * low > 0 if log is None else log
        return LogNorm(low, high) if is_log else Normalize(low, high)
    if low < 0 or ((name in VECTOR_OF or name.startswith(_SIGNED)) and not log):
        peak = max(-low, high) or 1.0
        if log:
            return SymLogNorm(peak / 1e3, vmin=-peak, vmax=peak)
        return Normalize(-peak, peak) if is_map else Normalize(low, high)
    if log is None and name.partition(",")[0].endswith(_WIDE) and high > 30 * low > 0:
        sample = np.concatenate([one[::stride] for one in finite])
        log = high > 500 * low or (is_map and _hides_most(sample, low, high))
    return LogNorm(least, high) if high > 0 and log else Normalize(low, high)
