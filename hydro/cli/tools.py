"""The commands that study runs. Each is a thin shell around one Python function."""

import itertools
import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from hydro.cli.messages import say, show_notices
from hydro.cli.streams import mute
from hydro.errors import SetupError
from hydro.names import quote
from hydro.parallel.launcher import launch, wants_serial

app = typer.Typer()

SetupName = Annotated[str, typer.Argument(help="A YAML file, or the name of a shipped setup.")]
Overrides = Annotated[
    list[str] | None,
    typer.Argument(metavar="[KEY=VALUE]...", help="Overrides, as in mesh.x.cells=512."),
]
Serial = Annotated[
    bool, typer.Option("--serial", help="Under mpiexec or srun, ignore the other tasks.")
]
File = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Fields = Annotated[
    list[str] | None, typer.Option("--field", "--fields", "-f", help="Fields, with commas between.")
]
Source = Annotated[Path, typer.Argument(help="A run or a snapshot.")]
Curve = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="A .csv or a picture; by default it is printed."),
]
At = Annotated[list[str] | None, typer.Option(help="Cut at a coordinate, as in y=0.5.")]


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    cells = [
        [f"{c:.4g}" if isinstance(c, float) else str(c) for c in row] for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say("  ".join(map(str.ljust, row, widths)).rstrip())


def _listed(texts: list[str] | None) -> list[str]:
    """A comma within brackets belongs to a formula."""
    found = []
    for text in texts or ():
        depths = itertools.accumulate((one == "(") - (one == ")") for one in text)
        marked = (
            "\0" if one == "," and not n else one for one, n in zip(text, depths, strict=True)
        )
        found += [item.strip() for item in "".join(marked).split("\0")]
    return found


def _numbers(text: str | None, option: str) -> list[float] | None:
    try:
        return [float(one) for one in text.split(",")] if text else None
    except ValueError:
        raise SetupError(f"{option} takes numbers with commas between, not {quote(text)}") from None


def _ranges(texts: list[str] | None) -> dict[str, list[Any]]:
    pairs = (item.partition("=") for item in _listed(texts))
    found = {name: [f"{name}={end}" for end in ends.split(":")] for name, _, ends in pairs}
    if any(len(ends) != 2 for ends in found.values()):
        raise SetupError("--zoom takes AXIS=LOW:HIGH, as in x=0:0.5")
    return {name: [_places([end])[name] for end in ends] for name, ends in found.items()}


def _places(texts: list[str] | None) -> dict[str, Any]:
    """A value that ends in a letter has a unit, which the snapshot's system must read."""
    try:
        return {
            name: value if value[-1:].isalpha() else float(value)
            for name, value in (item.split("=") for item in _listed(texts))
        }
    except ValueError:
        raise SetupError(
            f"--at takes AXIS=NUMBER, as in y=0.5, not {quote(' '.join(texts or ()))}"
        ) from None


@app.command()
def validate(
    names: Annotated[list[str] | None, typer.Argument(help="By default, the quick set.")] = None,
    output: File = Path("validation.html"),
) -> None:
    """Check shipped problems against their known answers, and write a report."""
    from hydro.experiments import validation

    def show(r: validation.Result) -> None:
        word = "pass" if r.passed else "FAIL"
        say(f"{word}  {r.measured:9.2e}  {r.required:9.2e}  {r.problem}, {r.variant}: {r.quantity}")

    show_notices(quiet=True)
    say(f"{'':4}  {'measured':>9}  {'required':>9}")
    results = validation.validate(*names or (), output=output, each=show)
    passed = sum(result.passed for result in results)
    say(f"{passed} of {len(results)} checks pass. Report: {output}")
    raise typer.Exit(int(passed < len(results)))


@app.command()
def converge(
    setup: SetupName,
    overrides: Overrides = None,
    cells: Annotated[str, typer.Option(help="Along the first axis.")] = "32,64,128,256",
    output: File = Path("convergence.png"),
) -> None:
    """Find the errors and their order as the mesh is refined."""
    from hydro.experiments import convergence

    show_notices(quiet=False)
    if not all(count.isdecimal() for count in _listed([cells])):
        raise SetupError(f"--cells takes whole numbers, as in 32,64,128, not {quote(cells)}")
    result = convergence.converge(setup, list(map(int, _listed([cells]))), overrides, output=output)
    columns: list[Sequence[Any]] = [result.cells]
    for name, errors in result.errors.items():
        columns += [[f"{e:.3e}" for e in errors], ["", *(f"{n:.2f}" for n in result.orders[name])]]
    say(f"L1 error against {'the exact solution' if result.is_exact else 'the next finer mesh'}")
    _table(
        ["cells", *(word for name in result.errors for word in (name, "order"))],
        list(zip(*columns, strict=True)),
    )
    if result.extrapolated:
        say("At the end, on an endless mesh")
        rows = [
            [name, f"{x:.8g}", f"± {bar:.1e}"] for name, (x, bar) in result.extrapolated.items()
        ]
        _table(["column", "value", "error"], rows)
    say(f"Picture: {output}")


@app.command()
def sweep(
    setup: SetupName,
    values: Annotated[list[str], typer.Argument(metavar="KEY=A,B,...", help="The values to try.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default runs/NAME-sweep.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Runs at once; by default, one a core.")
    ] = None,
    serial: Serial = False,
) -> None:
    """Run every combination of some values, and compare the results."""
    from hydro.experiments import sweeping
    from hydro.io.directory import safe_name

    show_notices(quiet=True)
    if (tasks := launch()) and tasks.rank and not (serial or wants_serial()):
        mute(sys.stdout)
    keys = [text.partition("=")[0] for text in values]
    if faulty := [
        text for text, key in zip(values, keys, strict=True) if text == key or keys.count(key) > 1
    ]:
        raise SetupError(
            f"give each key once, as in scheme.limiter=minmod,mc, not {quote(faulty[0])}"
        )
    folder = output or Path("runs", f"{safe_name(Path(setup).stem)}-sweep")
    lists = {
        key: sweeping.split_values(text[len(key) + 1 :])
        for key, text in zip(keys, values, strict=True)
    }
    rows = sweeping.sweep(setup, lists, output=folder, jobs=jobs)
    header = [key for key in rows[0] if key != "directory" and any(row[key] != "" for row in rows)]
    _table(header, [[row[key] for key in header] for row in rows])
    say(f"Table and picture: {folder / 'sweep.csv'}, {folder / 'sweep.png'}")
    raise typer.Exit(int(any(row["status"] != "finished" for row in rows)))


@app.command()
def plot(
    sources: Annotated[list[Path], typer.Argument(help="Runs or snapshots.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default plot.png or movie.gif.")
    ] = None,
    fields: Fields = None,
    at: At = None,
    log: Annotated[
        bool | None, typer.Option("--log/--linear", help="By default, by the range.")
    ] = None,
    field_lines: Annotated[
        bool, typer.Option("--field-lines", help="Draw magnetic field lines.")
    ] = False,
    blocks: Annotated[
        bool, typer.Option("--blocks", help="Outline the blocks of a refined mesh.")
    ] = False,
    particles: Annotated[
        bool, typer.Option("--particles/--no-particles", help="Draw them on a map.")
    ] = True,
    history: Annotated[
        bool, typer.Option("--history", help="Draw columns of the history.")
    ] = False,
    movie: Annotated[bool, typer.Option("--movie", help="A frame for each snapshot.")] = False,
    limits: Annotated[str | None, typer.Option(metavar="LOW,HIGH", help="Of the colours.")] = None,
    colormap: Annotated[
        str | None, typer.Option("--colormap", "--cmap", help="One of Matplotlib's.")
    ] = None,
    contours: Annotated[
        str | None, typer.Option(metavar="FIELD", help="Draw its contours.")
    ] = None,
    arrows: Annotated[str | None, typer.Option(metavar="VECTOR", help="As in velocity.")] = None,
    streamlines: Annotated[str | None, typer.Option(metavar="VECTOR", help="Likewise.")] = None,
    zoom: Annotated[list[str] | None, typer.Option(help="Show a part, as in x=0:0.5.")] = None,
    mirror: Annotated[bool, typer.Option("--mirror", help="Show both sides of the axis.")] = False,
    project: Annotated[
        str | None, typer.Option(metavar="AXIS", help="Look along x, y or z.")
    ] = None,
    weight: Annotated[str | None, typer.Option(help="mass, volume, integral or max.")] = None,
    spacetime: Annotated[bool, typer.Option("--spacetime", help="A line against time.")] = False,
    phase: Annotated[
        str | None, typer.Option(metavar="A,B", help="The mass by two fields.")
    ] = None,
) -> None:
    """Draw profiles, maps, slices, histories or a movie."""
    from hydro.analysis import plotting

    output = output or Path("movie.gif" if movie else "plot.png")
    plotting.plot(
        *sources,
        output=output,
        fields=_listed(fields),
        at=_places(at),
        log=log,
        field_lines=field_lines,
        blocks=blocks,
        particles=particles,
        history=history,
        movie=movie,
        limits=_numbers(limits, "--limits"),
        colormap=colormap,
        contours=contours,
        arrows=arrows,
        streamlines=streamlines,
        zoom=_ranges(zoom),
        mirror=mirror,
        project=project,
        weight=weight,
        spacetime=spacetime,
        phase=_listed([phase]) if phase else None,
    )
    say(f"Picture: {output}")


@app.command()
def export(
    source: Source,
    output: File = Path("export.csv"),
    fields: Fields = None,
    at: At = None,
    particles: Annotated[
        str | None, typer.Option(metavar="SET", help="These particles, at every time.")
    ] = None,
) -> None:
    """Write a profile, a slice or particles as CSV."""
    from hydro.analysis import exporting

    exporting.export(source, output, fields=_listed(fields), at=_places(at), particles=particles)
    say(f"Table: {output}")


@app.command()
def profile(
    source: Source,
    field: Annotated[str, typer.Argument(help="A field or a formula.")] = "density",
    along: Annotated[
        str | None, typer.Option(help="An axis, a field or a formula; by default the radius.")
    ] = None,
    bins: Annotated[
        int | None, typer.Option(min=1, help="By default, about one for each cell.")
    ] = None,
    weight: Annotated[str, typer.Option(help="volume or mass.")] = "volume",
    output: Curve = None,
) -> None:
    """Find a field's mean against the radius, or along an axis."""
    from hydro.analysis import curves

    say(curves.write_profile(source, field, along, bins, weight, output))


@app.command()
def spectrum(
    source: Source,
    field: Annotated[str, typer.Argument(help="A field, a vector or a formula.")] = "velocity",
    output: Curve = None,
) -> None:
    """Find a field's power against the wavenumber."""
    from hydro.analysis import curves

    say(curves.write_spectrum(source, field, output))


@app.command()
def report(
    run: Annotated[Path, typer.Argument(help="A run's directory. It may still be going.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default RUN/report.html.")
    ] = None,
) -> None:
    """Write one HTML page with a run's setup, pictures, history and warnings."""
    from hydro.analysis.report import report

    say(f"Report: {report(run, output)}")


@app.command()
def stability(
    names: Annotated[list[str] | None, typer.Argument(help="By default, all schemes.")] = None,
    number: Annotated[float, typer.Option("--courant", help="The number to draw at.")] = 0.4,
    output: File = Path("stability.png"),
) -> None:
    """Find the amplification, phase error and stability limit of linear schemes."""
    from hydro.experiments import von_neumann

    words = {0: "never stable", math.inf: "always stable"}
    rows = []
    for r in von_neumann.stability(*names or (), number=number, output=output):
        quarter = len(r.wavenumbers) // 2 - 1
        phase = "" if r.phase_error is None else f"{r.phase_error[quarter]:+.4f}"
        rows.append([r.name, words.get(r.limit, r.limit), f"{r.amplification[quarter]:.4f}", phase])
    say(f"The largest stable number; and at {number:g}, what a wave of four cells suffers")
    _table(["scheme", "limit", "amplification", "error in speed"], rows)
    say(f"Picture: {output}")


@app.command()
def schema(
    table: Annotated[bool, typer.Option("--table", help="As the manual's table of keys.")] = False,
    pairs: Annotated[bool, typer.Option("--pairs", help="Which options go together.")] = False,
) -> None:
    """Print the JSON Schema of setups, for editors."""
    from hydro.config import json_schema

    if pairs:
        from hydro.experiments.compatibility import table_of_pairs

        return say(table_of_pairs())
    say(json_schema.table_of_keys() if table else json.dumps(json_schema.setup_schema(), indent=2))
