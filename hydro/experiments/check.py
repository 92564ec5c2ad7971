"""One check of a shipped problem, and its usual measure."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from hydro.analysis.norms import error_norms
from hydro.exact.solutions import ExactSolution
from hydro.runs.simulation import Simulation

Measure = Callable[[Simulation, ExactSolution | None], float]
"""Takes a simulation from its start, and returns an error."""


@dataclass(frozen=True)
class Check:
    """One run of a shipped problem, whose error must be at most `required`."""

    problem: str
    quantity: str
    measure: Measure
    required: float
    overrides: dict[str, Any] = field(default_factory=dict)
    is_quick: bool = True

    @property
    def variant(self) -> str:
        """The overrides of the scheme, as one would type them."""
        scheme = (f"{k[7:]}={v}" for k, v in self.overrides.items() if k.startswith("scheme."))
        return " ".join(scheme) or "as shipped"


def l1(name: str = "density", scale: float = 1) -> tuple[str, Measure]:
    """The mean error in a field at the end, in words and as a measure."""

    def measure(simulation: Simulation, exact: ExactSolution | None) -> float:
        assert exact is not None
        simulation.advance()
        return error_norms(simulation.view(), exact)[name]["l1"] / scale

    return f"L1 error in {name}" + f" / {scale:.3g}" * (scale != 1), measure
