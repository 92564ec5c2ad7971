"""The commands. Each imports what it needs, so that `--help` and `list` start at once."""

import contextlib
import functools
import logging
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from hydro import __version__
from hydro.cli import tools
from hydro.cli.messages import say, show_notices
from hydro.cli.streams import forgiving_streams, mute
from hydro.cli.tools import Overrides, Serial, SetupName
from hydro.config.shipped import by_subject, shipped_setups
from hydro.config.spans import seconds
from hydro.errors import RunError, SetupError
from hydro.names import match, squash, unknown
from hydro.parallel.launcher import REMEDY, launch, wants_serial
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


def _join(threads: int | None) -> None:
    """Join the other ranks, if a launcher has started any. The first then speaks for all."""
    if not (tasks := launch()):
        return
    from hydro.parallel.machine import idle_cores, own_place
    from hydro.parallel.ranks import ranks

    log = logging.getLogger("hydro")
    if tasks.size != 1:
        if "SLURM_STEP_NUM_TASKS" in os.environ and not tasks.rank:
            # Said first, since MPI may abort, or wait for tasks that will never come.
            log.info("Joining the launcher's tasks through MPI. %s.", REMEDY)
        ranks.join(tasks, own_place())
    if ranks.rank:
        mute(sys.stdout, sys.stderr)
    elif not threads and (warning := idle_cores()):
        log.warning(warning)


@contextlib.contextmanager
def _on_all_ranks(serial: bool, threads: int | None, *arguments: object) -> Iterator[None]:
    """Share errors with the other ranks, if there are any. They must have the same `arguments`."""
    from hydro.parallel.ranks import ranks

    if not (serial or wants_serial()):
        _join(threads)
    if ranks.size > 1 and len(set(ranks.gather(repr([os.getcwd(), *arguments])))) > 1:
        raise SetupError(
            f"the {ranks.size} tasks of this launch differ in their arguments or directories, so "
            f"they are not one run. {REMEDY}"
        )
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
    serial: Serial = False,
) -> None:
    """Run a setup, by default into runs/NAME."""
    show_notices(quiet)
    limits = _limits(max_steps, wall_limit)
    with (
        _on_all_ranks(serial, threads, setup, overrides, output, max_steps),
        limits.catching_signals(),
    ):
        from hydro.cli.running import drive
        from hydro.runs.run import starting
        from hydro.runs.simulation import Simulation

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
    serial: Serial = False,
) -> None:
    """Continue a run from its newest sound checkpoint."""
    show_notices(quiet)
    limits = _limits(max_steps, wall_limit)
    with (
        _on_all_ranks(serial, threads, source, overrides, output, max_steps),
        limits.catching_signals(),
    ):
        from hydro.cli.running import drive
        from hydro.runs.restart import restarting
        from hydro.runs.simulation import Simulation

        build = functools.partial(Simulation, threads=threads)
        opening = restarting(source, overrides, output, overwrite, build)
        status = drive(opening, limits, not no_plot, quiet)
    raise typer.Exit(status)


@app.command()
def stop(directory: Annotated[Path, typer.Argument(help="A live run's directory.")]) -> None:
    """Ask a run to write a checkpoint and stop, from any machine that sees its directory."""
    from hydro.io.directory import RunDirectory

    show_notices(quiet=False)
    RunDirectory(directory).ask_to_stop()
    say(f"The run in {directory} will finish its step, write a checkpoint and stop.")


@app.command()
def check(setup: SetupName, overrides: Overrides = None, serial: Serial = False) -> None:
    """Check a setup, and print it with its defaults, its memory and its first time step."""
    from hydro.config.schema import to_yaml
    from hydro.parallel.machine import format_bytes
    from hydro.runs.run import new_record
    from hydro.runs.simulation import Simulation

    show_notices(quiet=False)
    with _on_all_ranks(serial, None, setup, overrides):
        simulation = Simulation(setup, overrides)
        say(to_yaml(new_record(simulation).setup))
        dt = simulation.stable_step()
    say(f"# cells: {simulation.grid.cells}\n# memory: {format_bytes(simulation.memory)}")
    steps = simulation.setup.time.end / dt
    say(f"# first dt: {simulation.show(dt)} (at that rate, {steps:.3g} steps)")


@app.command("list")
def list_setups(
    word: Annotated[
        str, typer.Argument(help="Only those whose name, subject or description has it.")
    ] = "",
) -> None:
    """List the shipped setups by subject."""
    width, found = max(map(len, shipped_setups())), False
    for subject, setups in by_subject().items():
        chosen = [
            one for one in setups.items() if squash(word) in squash(" ".join([subject, *one]))
        ]
        for line in [f"# {subject}"] * bool(chosen) + [
            f"{n:{width}}  {text}" for n, text in chosen
        ]:
            say(line)
            found = True
    if not found:
        raise SetupError(unknown("setup", word, shipped_setups()))


@app.command()
def show(name: Annotated[str, typer.Argument(help="A name from `hydro list`.")]) -> None:
    """Print a shipped setup, to copy and edit."""
    setups = shipped_setups()
    if (found := match(name, setups)) is None:
        raise SetupError(unknown("setup", name, setups))
    say(setups[found].read_text("utf-8").rstrip())


app.add_typer(tools.app)


def _status_of_command() -> int:
    try:
        app(prog_name="hydro")
    except SystemExit as exit:
        return int(exit.code or 0)
    except SetupError as error:
        say("\n".join(f"error: {line}" for line in str(error).splitlines()), sys.stderr)
        return 2
    except (RunError, MemoryError) as error:
        say(f"error: {str(error) or 'the machine ran out of memory'}", sys.stderr)
        return 1
    return 0


def main() -> None:
    """Exit with 0, 1 if the run or the printing failed, 2 for bad input, or 128 + N on signal N."""
    with forgiving_streams() as output:
        status = _status_of_command()
        # A run's result is in its files, and a script that takes it for failed may repeat it.
        if output.loss and sys.argv[1:2] in (["run"], ["restart"]):
            say(f"Warning: cannot write to standard output: {output.loss}.", sys.stderr)
        elif output.loss:
            say(f"error: cannot write to standard output: {output.loss}", sys.stderr)
            status = status or 1
    sys.exit(status)
