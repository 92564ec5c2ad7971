"""`hydro plot`: pictures from the files of runs."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from hydro.analysis import diagrams, movies
from hydro.analysis.exporting import snapshot_of
from hydro.analysis.picture import Style, figure_of, render, shared_scale
from hydro.analysis.projection import projection
from hydro.analysis.reductions import Source
from hydro.analysis.view import View
from hydro.config.setup import load_setup
from hydro.errors import SetupError
from hydro.exact.solutions import ExactSolution, exact_solution, identify
from hydro.io.directory import RunDirectory
from hydro.io.snapshots import load
from hydro.paths import Place, user_path
from hydro.snapshot import Snapshot

_STILLS = ".png", ".pdf", ".svg"


def about(path: Path) -> tuple[str, ExactSolution | None]:
    """The description and exact solution of the run that a path belongs to, if it is in one."""
    run = RunDirectory(path if path.is_dir() else path.parent)
    with contextlib.suppress(SetupError, KeyError):
        setup = load_setup(run.setup, saved=True)
        numbers = identify(setup, load(run.snapshot(0))) if isinstance(setup.exact, str) else None
        return setup.description or setup.name, exact_solution(setup, numbers)
    return str(path), None


def views_over_time(
    files: Sequence[Path],
    view_of: Callable[[Source, Any], View],
    fields: Sequence[str] | None,
    style: Style,
) -> tuple[list[View], Sequence[str]]:
    """Each is read once, and only what will be drawn is kept. The last chooses the cut, and the
    fields if none are given.
    """
    views: list[View] = []
    for path in reversed(files):
        views.append(view := view_of(path, views[0].at if views else None))
        fields = fields or view.usual_fields
        view.keep_only([*fields, *style.needs(view)] if len(view.axes) > 1 else fields)
    return views[::-1], fields or ()


def frames_of(
    series: Sequence[list[View]], title: str, fields: Sequence[str], style: Style
) -> Iterator[Figure]:
    """A figure for each time of some runs, on scales that they all share."""
    scales = {
        name: shared_scale([v for views in series for v in views], name, style) for name in fields
    }
    for views in zip(*series, strict=False):
        yield figure_of(views, _titled(title, views), fields, style, scales)


def _titled(title: str, views: Sequence[View]) -> str:
    times = dict.fromkeys(view.snapshot.units.show(view.snapshot.time) for view in views)
    return f"{title}, t = {', '.join(times)}".lstrip(", ")


def _check(sources: Sequence[Source], target: Path | None, kinds: Mapping[str, Any]) -> None:
    for source in sources:
        if not isinstance(source, str | os.PathLike | Snapshot):
            raise SetupError(
                f"give each run as an argument of its own, not in a {type(source).__name__}"
            )
    chosen, forms = (
        [name for name, given in kinds.items() if given],
        movies.FORMS if kinds["movie"] else _STILLS,
    )
    if not sources or (kinds["movie"] and (kinds["history"] or not target)):
        raise SetupError("name at least one run; a movie needs an output, and shows no history")
    if len(chosen) > 1:
        raise SetupError(f"{' and '.join(chosen)} are different pictures. Ask for one")
    if (kinds["spacetime"] or kinds["phase"]) and len(sources) > 1:
        raise SetupError(f"a {chosen[0]} diagram is of one run")
    if target and target.suffix.lower() not in forms:
        raise SetupError(f"cannot write {target}: its name must end in {' or '.join(forms)}")
    if chosen and not kinds["phase"] and any(isinstance(one, Snapshot) for one in sources):
        raise SetupError("a history or a movie needs a run's directory, not one snapshot")


def plot(
    *sources: Source,
    output: Place | None = None,
    fields: Sequence[str] | None = None,
    at: Mapping[str, float] | None = None,
    log: bool | None = None,
    field_lines: bool = False,
    history: bool = False,
    movie: bool = False,
    labels: Sequence[str] | None = None,
    blocks: bool = False,
    particles: bool = True,
    limits: Sequence[float] | None = None,
    colormap: str | None = None,
    contours: str | None = None,
    arrows: str | None = None,
    streamlines: str | None = None,
    zoom: Mapping[str, Sequence[float | str]] | None = None,
    mirror: bool = False,
    project: str | None = None,
    weight: str | None = None,
    spacetime: bool = False,
    phase: Sequence[str] | None = None,
) -> Figure:
    """Draw runs or snapshots, and save the picture if `output` is given. Returns the figure."""
    target = user_path(output) if output else None
    _check(
        sources,
        target,
        {"history": history, "movie": movie, "spacetime": spacetime, "phase": phase},
    )
    if weight and not (project or phase):
        raise SetupError("a weight is for a projection or a phase diagram")
    if project and (field_lines or contours or arrows or streamlines or blocks or at):
        raise SetupError("a projection takes no cut, and nothing is drawn over it but particles")
    style = Style(
        log,
        limits,
        colormap,
        field_lines,
        contours,
        arrows,
        streamlines,
        zoom,
        mirror,
        blocks,
        particles,
    )
    fields = [fields] if isinstance(fields, str) else fields
    paths = [Path() if isinstance(s, Snapshot) else user_path(s) for s in sources]
    names = labels or [
        f"t = {s.units.show(s.time)}" if isinstance(s, Snapshot) else str(s) for s in sources
    ]
    abouts = [
        ("", None) if isinstance(s, Snapshot) or history else about(p)
        for s, p in zip(sources, paths, strict=True)
    ]
    title, projected, fields = (
        abouts[0][0],
        list(fields or ["density"]),
        None if project else fields,
    )

    def viewer(number: int) -> Callable[[Source, Any], View]:
        def view_of(source: Source, chosen: Any) -> View:
            if project:
                return View(
                    projection(snapshot_of(source), project, projected, weight), names[number]
                )
            return View(snapshot_of(source), names[number], abouts[number][1], at or chosen)

        return view_of

    if history:
        figure = diagrams.history_figure(dict(zip(names, paths, strict=True)), fields, log)
    elif phase:
        figure = diagrams.phase_figure(sources[0], title, phase, weight or "mass", style)
    elif movie or spacetime:
        series = []
        for number, path in enumerate(paths):
            if not (files := list(RunDirectory(path).snapshots().values())):
                raise SetupError("a movie needs a run's directory, not one snapshot")
            views, fields = views_over_time(files, viewer(number), fields, style)
            series.append(views)
        assert fields
        if movie and target:
            movies.save_movie(target, frames_of(series, title, fields, style))
            lasts = [views[-1] for views in series]
            return figure_of(lasts, _titled(title, lasts), fields, style)
        figure = diagrams.spacetime_figure(series[0], title, fields, style)
    else:
        views = [viewer(number)(source, None) for number, source in enumerate(sources)]
        figure = figure_of(views, _titled(title, views), fields, style)
    if target:
        render(figure, target, target.suffix[1:].lower())
    return figure
