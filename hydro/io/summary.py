"""What `summary.json` holds."""

from typing import Any, NotRequired, TypedDict

Errors = dict[str, dict[str, float]]
"""By field, and then by norm."""


class Change(TypedDict):
    """A key of the setup to which a restart gave a new value."""

    step: int
    time: float
    key: str
    old: Any
    new: Any


class Summary(TypedDict):
    """How a run ended. The file also has the other entries of the solver's budget."""

    status: str
    reason: NotRequired[str]
    time: float
    steps: int
    cells: int
    step_seconds: float
    cell_updates_per_second: float
    fallback_cells: int
    floored_cells: int
    dual_energy_cells: int
    errors: Errors
    caveat: NotRequired[str]
    equilibrium: NotRequired[dict[str, Any]]
    warnings: list[str]
    changes: list[Change]
