"""The commands. Each imports what it needs, so that `--help` and `list` start at once."""

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from hydro import __version__
from hydro.cli import tools
from hydro.cli.messages import say, show_notices
from hydro.cli.tools import Overrides, SetupName
from hydro.config.names import match, unknown
from hydro.config.shipped import description_of, shipped_setups
from hydro.config.spans import seconds
from hydro.errors import RunError, SetupError
from hydro.parallel.launcher import launched_as
from hydro.runs.limits import Limits

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Output = Annotated[Path | None, typer.Option("--output", "-o", help="The directory to write to.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run there.")]
Threads = Annotated[int | None, typer.Option(min=1, help="At most this many; by default, all.")]
MaxSteps = Annotated[int | None, typer.Option(min=0, help="Stop after this many more steps.")]
WallLimit = Annotated[str | None, typer.Option(help="Stop after this long, as in 90m or 12h.")]
NoPlot = Annotated[bool, typer.Option("--no-plot", help="Do not draw final.png.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"hydro {__version__}")
        raise typer.Exit


@app.callback()
def hydro(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Compressible gas dynamics and MHD from a short YAML file. Try: hydro run sod"""


@contextlib.contextmanager
def _on_all_ranks() -> Iterator[None]:
    """Join the other ranks, if a launcher has started any, and share errors with them."""
    from hydro.parallel.ranks import ranks

    if (size := launched_as()[1]) > 1:
        ranks.join(size)
    try:
        with ranks.together():
            yield
    except KeyboardInterrupt:
        ranks.abort()
        raise


def _limits(max_steps: int | None, wall_limit: str | None) -> Limits:
    try:
        return Limits(max_steps, None if wall_limit is None else seconds(wall_limit))
    except ValueError as error:
        raise SetupError(f"--wall-limit: {error}") from None


@app.command()
def run(
    setup: SetupName,
    overrides: Overrides = None,
    output: Output = None,
    overwrite: Overwrite = False,
    threads: Threads = None,
    max_steps: MaxSteps = None,
    wall_limit: WallLimit = None,
    no_plot: NoPlot = False,
    quiet: Quiet = False,
) -> None:
    """Run a setup, by default into runs/NAME."""
    show_notices(quiet)
    limits = _limits(max_steps, wall_limit)
    with limits.catching_signals(), _on_all_ranks():
        from hydro.cli.running import drive
        from hydro.runs.run import starting
        from hydro.simulation import Simulation

        opening = starting(Simulation(setup, overrides, threads=threads), output, overwrite)
        status = drive(opening, limits, not no_plot, quiet)
    raise typer.Exit(status)


@app.command()
def restart(
    source: Annotated[Path, typer.Argument(help="A run's directory, or one checkpoint.")],
    overrides: Overrides = None,
    output: Output = None,
    overwrite: Overwrite = False,
    threads: Threads = None,
    max_steps: MaxSteps = None,
    wall_limit: WallLimit = None,
    no_plot: NoPlot = False,
    quiet: Quiet = False,
) -> None:
    """Continue a run from its newest sound checkpoint."""
    show_notices(quiet)
    limits = _limits(max_steps, wall_limit)
    with limits.catching_signals(), _on_all_ranks():
        from hydro.cli.running import drive
        from hydro.runs.restart import restarting
        from hydro.simulation import Simulation

        build = functools.partial(Simulation, threads=threads)
        opening = restarting(source, overrides, output, overwrite, build)
        status = drive(opening, limits, not no_plot, quiet)
    raise typer.Exit(status)


@app.command()
def check(setup: SetupName, overrides: Overrides = None) -> None:
    """Check a setup, and print it with its defaults, its memory and its first time step."""
    from hydro.config.schema import to_yaml
    from hydro.parallel.machine import format_bytes
    from hydro.runs.run import new_record
    from hydro.simulation import Simulation

    show_notices(quiet=False)
    with _on_all_ranks():
        simulation = Simulation(setup, overrides)
        say(to_yaml(new_record(simulation).setup))
        dt = simulation.stable_step()
    say(f"# cells: {simulation.grid.cells}\n# memory: {format_bytes(simulation.memory)}")
    say(f"# first dt: {dt:.6g} (at that rate, {simulation.setup.time.end / dt:.3g} steps)")


@app.command("list")
def list_setups() -> None:
    """List the shipped setups."""
    setups = shipped_setups()
    for name, path in setups.items():
        say(f"{name:{max(map(len, setups))}}  {description_of(path)}")


@app.command()
def show(name: Annotated[str, typer.Argument(help="A name from `hydro list`.")]) -> None:
    """Print a shipped setup, to copy and edit."""
    setups = shipped_setups()
    if (found := match(name, setups)) is None:
        raise SetupError(unknown("setup", name, setups))
    say(setups[found].read_text("utf-8").rstrip())


app.add_typer(tools.app)


def main() -> None:
    """Exit with 0, 1 if the run failed, 2 for bad input, or 128 + N on signal N."""
    if launched_as()[0]:  # one rank speaks for all
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    try:
        app(prog_name="hydro")
    except SetupError as error:
        say("\n".join(f"error: {line}" for line in str(error).splitlines()), sys.stderr)
        sys.exit(2)
    except (RunError, MemoryError) as error:
        say(f"error: {str(error) or 'the machine ran out of memory'}", sys.stderr)
        sys.exit(1)
