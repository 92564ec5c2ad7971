"""Compressible gas dynamics and MHD from a short YAML file. `__all__` is the public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hydro.errors import RunError, SetupError

if TYPE_CHECKING:
    from hydro.analysis.exporting import export
    from hydro.analysis.plotting import plot
    from hydro.analysis.reductions import history, profile, spectrum
    from hydro.analysis.report import report
    from hydro.experiments.convergence import converge
    from hydro.experiments.sweeping import sweep
    from hydro.experiments.validation import validate
    from hydro.experiments.von_neumann import stability
    from hydro.io.snapshots import load
    from hydro.runs.api import restart, run
    from hydro.runs.simulation import Simulation
    from hydro.snapshot import Snapshot

__version__ = "0.1.0"
__all__ = [
    "RunError",
    "SetupError",
    "Simulation",
    "Snapshot",
    "converge",
    "export",
    "history",
    "load",
    "plot",
    "profile",
    "report",
    "restart",
    "run",
    "spectrum",
    "stability",
    "sweep",
    "validate",
]

# Imported on first use, so that `hydro --help` and `hydro.load` do not wait for Numba.
_HOMES = {
    "converge": "hydro.experiments.convergence",
    "export": "hydro.analysis.exporting",
    **dict.fromkeys(["history", "profile", "spectrum"], "hydro.analysis.reductions"),
    "report": "hydro.analysis.report",
    "plot": "hydro.analysis.plotting",
    "stability": "hydro.experiments.von_neumann",
    "sweep": "hydro.experiments.sweeping",
    "validate": "hydro.experiments.validation",
    "run": "hydro.runs.api",
    "restart": "hydro.runs.api",
    "load": "hydro.io.snapshots",
    "Simulation": "hydro.runs.simulation",
    "Snapshot": "hydro.snapshot",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hydro' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
