"""Times at which something falls due: the multiples of an interval."""

import math
from decimal import Decimal

_SAME_TIME = 1e-6
"""Two times closer than this fraction of the interval are one, so round-off adds no output."""


def next_time(now: float, every: float | None, end: float) -> float:
    """The first multiple of `every` after now, or the end if that comes first.

    The product is taken in decimal, so the third multiple of 0.1 is 0.3.
    """
    horizon = end if now < end else math.inf
    if every is None:
        return horizon
    due = float(Decimal(repr(float(every))) * (math.floor(now / every + _SAME_TIME) + 1))
    return horizon if due > horizon - _SAME_TIME * min(every, horizon) else due
