"""Find formulas that change in time faster than the steps follow, as a short pulse does."""

from collections.abc import Iterator

import numpy as np

from hydro.formulas.expression import Call, Node, evaluate, variables_of
from hydro.names import quote
from hydro.problem.setup import Setup

_STEPS_AHEAD = 2000
_TOLERANCE = 0.05
"""The share of a function's integral that the steps may miss."""


def _functions_of_time(node: Node) -> Iterator[Node]:
    if variables_of(node) == {"t"}:
        yield node
    elif isinstance(node, Call):
        for operand in node.operands:
            yield from _functions_of_time(operand)


class Pulses:
    """Watches the parts of a setup's formulas that depend on the time alone."""

    def __init__(self, setup: Setup) -> None:
        self._end = setup.time.end
        self._checked = 0.0, 0.0
        """The last length of step that was tried, and up to what time."""
        self._parts = [
            (formula.text, part)
            for formula in setup.drivers
            for part in _functions_of_time(formula.tree)
        ]

    def missed_by(self, time: float, dt: float) -> list[str]:
        """The warnings for steps of this length from this time on."""
        is_known = dt < 1.5 * self._checked[0] and time < self._checked[1]
        if is_known or not self._parts or time + dt > self._end:
            return []
        self._checked = dt, time + dt * _STEPS_AHEAD / 2
        with np.errstate(all="ignore"):
            return [
                f"{quote(text)} changes faster than the steps follow, so its effect may "
                "be far off. Set a shorter time.max_step."
                for text, part in self._parts
                if self._missed_share(part, time, dt) > _TOLERANCE
            ]

    def _missed_share(self, part: Node, time: float, dt: float) -> float:
        """The error of the midpoint rule in the next half steps, over the whole run's integral.
        Pulses are most often at the start, so that is sampled most finely.
        """
        edges = np.arange(time, min(self._end, time + _STEPS_AHEAD * dt), dt / 2)
        whole = self._end * np.append(np.linspace(0, 1, 20_000), np.geomspace(1e-15, 1, 4000))
        fine = np.unique(
            np.concatenate([whole, edges, np.linspace(time, edges[-1], 16 * len(edges))])
        )
        coarse, exact = (
            np.diff(times) * evaluate(part, {"t": (times[1:] + times[:-1]) / 2})
            for times in (edges, fine)
        )
        so_far = np.append(0, exact.cumsum())[np.searchsorted(fine, edges)]
        return float(abs(coarse - np.diff(so_far)).sum() / abs(exact).sum())
