"""What `run` and `restart` share: driving a run and telling how it ended."""

import shlex
import sys
from contextlib import AbstractContextManager
from pathlib import Path

from hydro.cli.messages import say
from hydro.cli.progress import progress
from hydro.io.summary import Summary
from hydro.parallel.ranks import ranks
from hydro.problem.scheme import CLASSIC
from hydro.problem.strays import column_of
from hydro.runs.limits import Limits
from hydro.runs.run import Run
from hydro.runs.simulation import Simulation


def headline(simulation: Simulation) -> str:
    """The problem and the method, in two lines."""
    setup, scheme = simulation.setup, simulation.setup.scheme
    method = [scheme.reconstruction, scheme.limiter, scheme.flux, scheme.integrator]
    if scheme.method in CLASSIC:
        method = [scheme.method]
    if setup.physics.is_kinetic:
        method = [scheme.method, scheme.basis, *method]
    if scheme.viscosity:
        method = ["a moving mesh", f"viscosity {scheme.viscosity}"]
    cells, end = " x ".join(map(str, simulation.grid.shape)), simulation.show(setup.time.end)
    levels = f" and {keys.levels} finer levels" if (keys := setup.mesh.refinement) else ""
    return (
        f"{setup.name}{': ' if setup.description else ''}{setup.description}\n"
        f"{cells} cells{levels} to t = {end}, "
        f"with {', '.join(filter(None, method))}" + f", on {ranks.size} ranks" * (ranks.size > 1)
    )


def _report(run: Run, summary: Summary, plot: bool) -> None:
    if summary["status"] == "finished":
        when = run.simulation.show(summary["time"])
        say(f"Finished at t = {when} after {summary['steps']} steps.")
    if summary["errors"]:
        width = max(map(len, summary["errors"])) + 2
        say(f"\nError against the exact solution\n{'':{width}}{'L1':>11}{'L2':>11}{'max':>11}")
        for name, norms in summary["errors"].items():
            say(f"  {name:{width - 2}}" + "".join(f"{value:11.3e}" for value in norms.values()))
        say()
    if summary["fallback_cells"]:
        say(f"The first-order fallback redid {summary['fallback_cells']} cell updates.")
    if summary["dual_energy_cells"]:
        say(
            "Cold gas kept its heat {dual_energy_cells} times, which added energy "
            "{dual_energy_added:.3g}.".format(**summary)
        )
    for name in run.simulation.setup.tables or ():
        if count := summary.get(column_of(name)):
            say(f"Cells lay beyond the ends of the table {name} {count} times.")
    say(f"Results: {run.directory.path}" + f", with the picture {run.directory.picture}" * plot)


def drive(opening: AbstractContextManager[Run], limits: Limits, plot: bool, quiet: bool) -> int:
    """Run, report, and return the exit status."""
    with opening as run:
        if not quiet:
            say(headline(run.simulation))
        with progress(run, quiet) as after_step:
            summary = run.execute(limits, plot, after_step)
    if not quiet:
        _report(run, summary, plot)
    if summary["floored_cells"]:
        say(
            "Floors were applied {floored_cells} times, and added mass {floor_mass:.3g} and "
            "energy {floor_energy:.3g}.".format(**summary),
            sys.stderr,
        )
    if summary["status"] == "stopped":
        path = run.directory.path
        place = shlex.quote(str(Path.cwd() / path if str(path).startswith("-") else path))
        when = run.simulation.show(summary["time"])
        say(f"Stopped by {summary['reason']} at t = {when}, step {summary['steps']}.")
        say(f"To continue: hydro restart {place}")
    return 128 + limits.signal if limits.signal else 0
