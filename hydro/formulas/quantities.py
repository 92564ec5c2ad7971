"""Units and quantities that stand alone: under a table's keys, in its headings, or in an option."""

import re

from hydro.formulas.dimensions import Dimension
from hydro.formulas.measures import Measurer
from hydro.formulas.parser import Parser, Vocabulary
from hydro.formulas.tokens import NO_UNITS
from hydro.formulas.units import Units
from hydro.names import quote


def quantity(text: str, units: Units, wanted: Dimension | None = None) -> tuple[float, Dimension]:
    """The size in base units, and the dimension. It reads `g cm-3` too. Raises ValueError."""
    if not units:
        raise ValueError(f"{quote(text)} cannot be read. {NO_UNITS}")
    words = re.sub(r"(?<![\w.])([^\W\d]+)([-+]?\d)", r"\1^\2", text.strip())
    words = f"1 {words}" if re.match(r"[^\W\d]|/", words) else words
    formula = Parser(words, {}, more=Vocabulary(units=units)).formula
    measurer = Measurer(units, lambda _: None)
    found = measurer.of(formula.tree)
    if wanted:
        measurer.require(found._replace(has_unit=True), wanted, quote(text))
    return float(formula()), found.dimension
