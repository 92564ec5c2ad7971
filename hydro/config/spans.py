"""Spans of wall-clock time."""

import math
import re
from typing import Any

from hydro.names import quote

_UNITS = {"d": 86400, "h": 3600, "m": 60, "s": 1}


def seconds(raw: Any) -> float:
    """A span of wall-clock time such as 90m, 1h30m, 45 (seconds) or 02:30:00."""
    text = str(raw).strip().lower() if len(str(raw)) < 40 else ""
    number = r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)"
    part = rf"{number}\s*(d|h|m|s)(?:ays?|(?:ou)?rs?|in(?:ute)?s?|ec(?:ond)?s?)?\s*"
    total = 0.0
    if re.fullmatch(number, text):
        total = float(text)
    elif clock := re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", text):
        total = sum(int(n or 0) * s for n, s in zip(clock.groups(), _UNITS.values(), strict=True))
    elif re.fullmatch(f"(?:{part})+", text):
        total = sum(float(count) * _UNITS[unit] for count, unit in re.findall(part, text))
    if not 0 < total < math.inf:
        raise ValueError(f"{quote(raw)} is not a span of time. Write 45s, 90m, 1h30m or 01:30:00")
    return total
