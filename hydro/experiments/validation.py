"""`hydro validate`: run the checks, and report on them."""

import io
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from html import escape

from hydro.analysis.picture import draw
from hydro.analysis.report import STYLE, image_of
from hydro.errors import RunError, SetupError
from hydro.exact.solutions import exact_solution
from hydro.experiments.check import Check
from hydro.experiments.criteria import CHECKS
from hydro.io.files import write_text
from hydro.names import match, unknown
from hydro.paths import Place, user_path
from hydro.runs.run import new_record
from hydro.runs.simulation import Simulation

_HEAD = '<!doctype html><html lang="en"><meta charset="utf-8"><title>Validation of hydro</title>'


@dataclass
class Result:
    """What one check measured; NaN if its run failed."""

    problem: str
    variant: str
    quantity: str
    measured: float
    required: float
    picture: bytes = b""

    @property
    def passed(self) -> bool:
        """Whether the error is small enough."""
        return self.measured <= self.required


def carry_out(check: Check, with_picture: bool = False) -> Result:
    """Run one check. A failure always gets a picture."""
    simulation = Simulation(check.problem, check.overrides)
    exact = exact_solution(simulation.setup, new_record(simulation).exact)
    try:
        measured, quantity = check.measure(simulation, exact), check.quantity
    except RunError as error:
        measured, quantity = math.nan, str(error).splitlines()[0]
    result = Result(check.problem, check.variant, quantity, measured, check.required)
    if with_picture or not result.passed:
        known = simulation.setup.exact
        fields = list(known) if isinstance(known, dict) else None
        title = f"{check.problem}, {check.variant}"
        draw(stream := io.BytesIO(), simulation.view(), title, exact, 70, fields)
        result.picture = stream.getvalue()
    return result


def _html(results: list[Result]) -> str:
    passed = sum(result.passed for result in results)
    parts = [f"<h1>Validation of hydro</h1><p>{passed} of {len(results)} checks pass.</p>"]
    for problem, some in itertools.groupby(results, lambda result: result.problem):
        rows, pictures = ["<tr><th>run<th>quantity<th>measured<th>required<th>"], []
        for result in some:
            word = "pass" if result.passed else "FAIL"
            rows.append(
                f"<tr><td>{escape(result.variant)}<td>{escape(result.quantity)}"
                f'<td>{result.measured:.2e}<td>≤ {result.required:.2e}<td class="{word}">{word}'
            )
            if result.picture:
                pictures.append(image_of(result.picture, result.variant))
        parts += [f"<h2>{problem}</h2><table>", *rows, "</table>", *pictures]
    return "\n".join([_HEAD, STYLE, *parts, "</html>\n"])


def validate(
    *names: str,
    output: Place | None = None,
    each: Callable[[Result], None] | None = None,
) -> list[Result]:
    """Check these shipped problems, or the quick set. `output` names an HTML report."""
    known = dict.fromkeys(check.problem for check in CHECKS)
    for name in names:
        if match(name, known) is None:
            raise SetupError(unknown("problem with a known answer", name, known))
    report = user_path(output) if output else None
    if report and not report.absolute().parent.is_dir():
        raise SetupError(f"cannot write {report}: there is no such directory")
    chosen, results = {match(name, known) for name in names}, list[Result]()
    for check in CHECKS:
        if check.problem in chosen or (check.is_quick and not names):
            shown = bool(report) and check.variant in ("as shipped", "method=lagrangian")
            results.append(carry_out(check, shown))
            if each:
                each(results[-1])
    if report:
        write_text(report, _html(results))
    return results
