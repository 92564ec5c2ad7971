"""From a name, a path or a dict, with overrides, to a checked setup."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hydro.config.equilibrium import attach_equilibrium
from hydro.config.initial import read_profile
from hydro.config.named import attach_named
from hydro.config.reader import MAX_NESTING, read_file, read_text
from hydro.config.scope import Scope, peek
from hydro.config.sections import read_section, read_setup
from hydro.config.shipped import shipped_setups
from hydro.errors import SetupError
from hydro.formulas.expression import Formula
from hydro.names import match, quote, unknown
from hydro.paths import Place, user_path
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.fields import POSITIVE, Hydrostatic, sample
from hydro.problem.mesh import Mesh
from hydro.problem.origins import Problems
from hydro.problem.setup import Setup
from hydro.text import plain_text

Source = Place | Mapping[str, Any]
Overrides = Mapping[str, Any] | Iterable[str] | None
"""Values by dotted key, or `KEY=VALUE` texts as on the command line."""

SOURCE_NOTE = "# This run also has a source term from Python.\n"

_QUICK_CHECK_CELLS = 1 << 22


def find_setup(name: Place) -> Path:
    """The file that a path, or the name of a shipped setup, stands for."""
    path, shipped = user_path(name), shipped_setups()
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if found := match(str(name), shipped):
        return shipped[found]
    if os.path.isdir(path):
        raise SetupError(f"{quote(name)} is a directory. Name a setup file, or use `hydro restart`")
    if os.path.isfile(f"{path}.yaml"):
        raise SetupError(f"there is no file {quote(name)}. Did you mean {quote(f'{name}.yaml')}?")
    raise SetupError(f"no such file, and {unknown('setup', name, shipped)}")


def load_setup(
    source: Source,
    overrides: Overrides = None,
    label: str = "setup",
    folder: Path = Path(),
    saved: bool = False,
    carried: Mapping[str, Any] | None = None,
) -> Setup:
    """Read and check a setup. Raises SetupError with all of its problems.

    For a dict, `label` names it in messages, and its files are found from `folder`. A `saved`
    setup is that of a run which has begun, and `carried` has the rows of its tables.
    """
    if isinstance(source, Mapping):
        problems, raw = Problems(label), dict(source)
    elif isinstance(source, str | os.PathLike):
        path = find_setup(source)
        problems, folder = Problems(str(source)), path.parent
        raw = read_file(path, problems)
        if not isinstance(raw, dict) or not raw:
            state = "is not a setup" if raw else "is empty"
            mend = "A setup has the keys mesh, initial and time; `hydro show sod` prints one"
            problems.add((), f"the file {state}. {mend}", line=1)
            raise problems.error()
        if peek(raw, "name") is None:
            raw["name"] = path.stem
        # The first release marked the need for a source by a comment alone.
        is_marked = not saved and SOURCE_NOTE.encode() in path.read_bytes()
        if is_marked and peek(raw, "physics", "python_source") is None:
            raw = _with(raw, ("physics", "python_source"), True)
    else:
        raise SetupError(f"a setup is a name, a path or a dict, not {type(source).__name__}")

    before = Scope(raw, problems, folder)
    for key, value in _pairs(overrides, problems):
        try:
            raw = _with(raw, key, value)
        except ValueError as error:
            problems.add(key, str(error))
    scope = Scope(raw, problems, folder, saved, carried)

    setup, complaints = _validate(raw, scope)
    for key, valid in scope.misspelt.items():  # a true problem is one whatever was meant
        trials = [_with(raw, key, name) for name in valid]
        found = [
            dict(_validate(one, Scope(one, Problems(is_quiet=True), folder))[1]) for one in trials
        ]
        complaints = [c for c in complaints if c[0] == key or all(c[0] in keys for keys in found)]
    # An override that adds a parameter which nothing uses is a misspelling.
    for name in sorted(set(scope) - set(before) - scope.used):
        complaints.append((("parameters", name), unknown("parameter", name, before.parameters)))
    for name in set(scope.parameters) - scope.used:
        if match(name, ["gamma"]):
            complaints.append((("parameters", name), "is never used. Set gamma under physics"))
    if complaints or problems.found:
        for place, message in complaints + _sample_initial(raw, scope):
            problems.add(place, message)
    problems.check()
    return setup


def _validate(raw: Mapping[str, Any], scope: Scope) -> tuple[Setup, Complaints]:
    complaints: Complaints = []
    attach_named(raw, scope, read_section)
    attach_equilibrium(raw, scope, read_section)
    return attempt(complaints, (), read_setup, raw, scope), complaints


def _sample_initial(raw: Mapping[str, Any], scope: Scope) -> Complaints:
    """The solver checks the initial values; a setup that never gets there has them checked here."""
    cells = {
        axis: {key: peek(raw, "mesh", axis, key) for key in ("range", "cells", "spacing")}
        for axis in scope.coordinates
    }
    mesh = attempt([], (), read_section, Mesh, cells | {"geometry": scope.geometry}, scope)
    initial = peek(raw, "initial")
    complaints: Complaints = []
    if mesh and mesh.grid.cells <= _QUICK_CHECK_CELLS:
        for name in POSITIVE[: 2 - scope.is_liquid]:
            profile = attempt([], (), read_profile, peek(initial, name), scope, name)
            uses_fields = isinstance(profile, Formula) and profile.variables - {*scope.coordinates}
            if profile and not (isinstance(profile, Hydrostatic) or uses_fields):
                attempt(
                    complaints, ("initial", name), sample, profile, name, mesh.grid, mesh.grid.box
                )
    return complaints


def _pairs(overrides: Overrides, problems: Problems) -> list[tuple[tuple[str, ...], Any]]:
    """Each override's key and value. Text is read as it would be in a file."""
    if isinstance(overrides, Mapping):
        items = list(overrides.items())
    else:
        texts = [overrides] if isinstance(overrides, str) else list(overrides or ())
        if faulty := [text for text in texts if "=" not in str(text)]:
            raise SetupError(f"{quote(faulty[0])} is not KEY=VALUE, as in mesh.x.cells=512")
        items = [text.partition("=")[::2] for text in texts]
    pairs = []
    for dotted, value in items:
        key = tuple(part.strip() for part in plain_text(str(dotted)).split("."))
        if not all(key) or len(key) > MAX_NESTING:
            raise SetupError(f"{quote(dotted)} is not a key such as mesh.x.cells")
        problems.note_override(key)
        if isinstance(value, str):
            if not value.strip():
                problems.add(key, "the value is missing. Write null to go back to the default")
            value = read_text(value, problems, key)
        pairs.append((key, value))
    return pairs


def _with(raw: Any, key: tuple[str, ...], value: Any) -> Any:
    """A copy with one value replaced, so that the caller's dict and aliased parts are untouched."""
    if not key:
        return value
    if isinstance(raw, str) and key[0] in ("0", "1"):  # one boundary that stands for both sides
        raw = [raw, raw]
    if isinstance(raw, list | tuple):
        if key[0] not in map(str, range(len(raw))):
            raise ValueError(f"a list's items are numbered from 0 to {len(raw) - 1}")
        return [_with(v, key[1:], value) if str(n) == key[0] else v for n, v in enumerate(raw)]
    raw = raw if isinstance(raw, Mapping) else {}
    spellings = (old for old in raw if match(key[0], [str(old)]) or match(old, [key[0]]))
    name = key[0] if key[0] in raw else next(spellings, key[0])
    return {**raw, name: _with(raw.get(name), key[1:], value)}
