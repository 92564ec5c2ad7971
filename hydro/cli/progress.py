"""Show how a run is going: a bar on a terminal, and plain lines anywhere else."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from hydro.cli.messages import say
from hydro.runs.run import Run


class _Gauge:
    """Calls `show(fraction, text)` now and then. The pause grows by `easing` up to a minute."""

    def __init__(
        self, run: Run, show: Callable[[float, str], None], pause: float, easing: float
    ) -> None:
        self._run, self._show, self._pause, self._easing = run, show, pause, easing
        self._clock = 0.0
        self._since: tuple[float, float] | None = None

    def after_step(self) -> None:
        now, simulation = time.monotonic(), self._run.simulation
        end = simulation.setup.time.end
        if self._since is None:  # the first step may have compiled, so timing starts after it
            self._since, self._clock = (now, simulation.time), now
        if now < self._clock + self._pause and simulation.time < end:
            return
        done = simulation.time - self._since[1]
        left = (now - self._since[0]) * (end - simulation.time) / done if done else 0
        speed = self._run.cell_updates_per_second / 1e6
        when, dt = (
            simulation.show(simulation.time, form=".4g"),
            simulation.show(simulation.dt, form=".3g"),
        )
        cells = f"{simulation.cells:9} cells " if simulation.setup.mesh.refinement else ""
        self._show(
            simulation.time / end,
            f"t = {when:9} dt = {dt:9} {cells}{speed:5.1f} M cells/s  "
            f"{timedelta(seconds=round(min(left, 1e12)))} left",
        )
        self._clock, self._pause = now, min(60, self._pause * self._easing)


@contextlib.contextmanager
def progress(run: Run, quiet: bool) -> Iterator[Callable[[], None]]:
    """The function to call after each step."""
    if quiet:
        yield lambda: None
    elif not sys.stdout.isatty():
        yield _Gauge(run, lambda done, text: say(f"{done:4.0%}  {text}"), 2, 1.2).after_step
    else:
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = BarColumn(14), TaskProgressColumn(), TextColumn("{task.description}")
        with Progress(*columns, auto_refresh=False) as bar:
            task = bar.add_task("", total=1)

            def show(done: float, text: str) -> None:
                bar.update(task, completed=done, description=text, refresh=True)

            yield _Gauge(run, show, 0.2, 1).after_step
