"""Check the dimensions in a formula.

A plain number is in base units, so it takes whichever dimension is needed. As a factor it may
stand for a coefficient, as in 6e-7 * temperature^2.5, unless a unit is written beside it.
"""

from collections.abc import Callable, Mapping

from hydro.formulas.dimensions import NUMBER, Dimension, dimension_of
from hydro.formulas.expression import (
    SHARED,
    Call,
    Constant,
    Measure,
    Node,
    Special,
    evaluate,
    variables_of,
)
from hydro.formulas.functions import COMPARISONS
from hydro.formulas.units import Units

_ORDER_ONE = 100.0
"""A number within this factor of 1 is taken for a pure one, such as 4π/3."""

_NUMBER, _SCALE = Measure(has_number=True), Measure(has_scale=True)
_POWERS = {"sqrt": 0.5, "cbrt": 1 / 3, "square": 2.0}
_KEEPING = {"+", "-", "min", "max", "hypot", "clip", "mod", "fmod"}
_KEEPING |= {"negative", "abs", "fabs", SHARED}
"""Their operands and their value all have one dimension."""
_OF_ANYTHING = {"log", "ln", "log2", "log10", "sign", "heaviside", "noise", "not", "and", "or"}


class Measurer:
    """Raises ValueError for a wrong dimension, and hands a doubtful one to `doubt`."""

    def __init__(
        self,
        units: Units,
        doubt: Callable[[str], None],
        derived: Mapping[str, Dimension] | None = None,
    ) -> None:
        self._units, self._doubt, self._derived = units, doubt, derived or {}
        self._known: dict[int, Measure] = {}

    def require(self, found: Measure, wanted: Dimension, what: str) -> None:
        """`what` is the subject of the message."""
        if found.dimension in (NUMBER, self._units.reduced(wanted)):
            return
        have, need = map(self._units.described, (found.dimension, wanted))
        fault = f"{what} has the dimension {have}, where {need} is needed"
        may_hide = not found.has_unit and (found.has_variable or not found.has_constant)
        if may_hide and found.has_scale:
            return
        if may_hide and found.has_number and not found.has_constant:
            missing = self._units.symbol(wanted / found.dimension)
            self._doubt(f"{fault}, so its plain factor is taken to be in {missing}")
            return
        raise ValueError(fault + ". Give each plain factor its unit" * found.has_scale)

    def of(self, node: Node) -> Measure:
        """That of a tree."""
        if isinstance(node, Constant):
            is_pure = not node.value or 1 / _ORDER_ONE <= abs(node.value) <= _ORDER_ONE
            return self._tidy(node.measure or (_NUMBER if is_pure else _SCALE))
        if not isinstance(node, Call):
            dimension = self._derived.get(node.name, dimension_of(node.name))
            return self._tidy(Measure(dimension, has_variable=True))
        if id(node) not in self._known:
            self._known[id(node)] = self._tidy(self._of_call(node, [*map(self.of, node.operands)]))
        return self._known[id(node)]

    def _tidy(self, found: Measure) -> Measure:
        if (dimension := self._units.reduced(found.dimension)) != NUMBER:
            return found._replace(dimension=dimension)
        return Measure(has_number=found.has_number, has_scale=found.has_scale)

    def _of_call(self, node: Call, parts: list[Measure]) -> Measure:
        name = node.function
        if isinstance(name, Special):
            for part, wanted in zip(parts, name.inputs, strict=True):
                if wanted:
                    self.require(part, wanted, f"the argument of {name.name}")
            return Measure(name.output, has_unit=True) if name.output else _SCALE
        if name in ("*", "/"):
            (first, *flags), (second, *others) = parts
            dimension = first * second if name == "*" else first / second
            return Measure(dimension, *map(max, flags, others))
        if name in _POWERS:
            return parts[0]._replace(dimension=parts[0].dimension ** _POWERS[name])
        if name in ("pow", "power"):
            self._need_number(parts[1], "an exponent")
            if variables_of(node.operands[1]) or parts[0].dimension == NUMBER:
                return _SCALE
            power = float(evaluate(node.operands[1], {}))
            return parts[0]._replace(dimension=parts[0].dimension ** max(-1e6, min(1e6, power)))
        if name == "where" or name in _KEEPING:
            return self._common(parts[name == "where" :])
        if name.split()[0] in COMPARISONS or name in ("atan2", "arctan2"):
            self._common(parts)
        elif name not in _OF_ANYTHING:
            self._need_number(parts[0], f"the argument of {name}")
        return Measure()

    def _need_number(self, found: Measure, what: str) -> None:
        if found.has_unit or found.has_constant:
            self.require(found, NUMBER, what)

    def _common(self, parts: list[Measure]) -> Measure:
        """Of terms that are added or compared. The surest one decides."""
        known = [part for part in parts if part.dimension != NUMBER]
        if not known:
            return Measure(NUMBER, *map(any, zip(*(part[1:] for part in parts), strict=True)))
        surest = max(known, key=lambda part: (part.has_unit, -part.has_scale, -part.has_number))
        is_open = not surest.has_unit and (surest.has_scale or surest.has_number)
        if is_open and len(known) < len(parts):  # as in 1 + x/L, with a plain L
            return _SCALE
        for part in known:
            self.require(part, surest.dimension, "a term")
        return surest
