"""`hydro sweep`: a run for each combination of values, in processes of their own."""

import hashlib
import itertools
import json
import re
import subprocess
import sys
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from hydro.analysis.plotting import plot
from hydro.config.fields import Table
from hydro.config.schema import to_yaml
from hydro.config.setup import Source, load_setup
from hydro.errors import SetupError
from hydro.io.directory import RunDirectory
from hydro.io.files import write_text, writing
from hydro.io.tables import write_table
from hydro.parallel.machine import available_cores
from hydro.paths import Place, user_path

MAX_CASES = 1000
_MOST_DRAWN = 12


def split_values(text: str) -> list[str]:
    """Cut at the commas that lie outside brackets."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


def _prepare(setup: Source, case: dict[str, Any], folder: Path) -> tuple[Path, str]:
    """A case's directory and setup. The name hashes the setup, so a changed one runs anew."""
    loaded = load_setup(setup, case)
    text = to_yaml(loaded)
    digest = hashlib.sha256(text.encode())
    for profile in loaded.profiles.values():
        if isinstance(profile, Table) and not isinstance(profile.source, Path):
            raise SetupError("a sweep cannot hand arrays or functions to its runs. Use {file: ...}")
        if isinstance(profile, Table) and profile.source.exists():
            digest.update(str(profile.source.stat().st_mtime_ns).encode())
    words = re.sub(r"[^\w.]+", "_", "_".join(map(str, case.values()))).strip("._")[:60]
    return folder / f"case_{words}_{digest.hexdigest()[:8]}", text


def _run(directory: RunDirectory, text: str, threads: int) -> dict[str, Any]:
    """Run what is missing of one case, and return its columns of the table."""
    message = ""
    if directory.status() != "finished":
        write_text(source := directory.path.with_name(directory.path.name + ".yaml"), text)
        action = (
            ["restart", directory.path]
            if directory.has_own_setup()
            else ["run", source, "-o", directory.path, "--overwrite"]
        )
        command = [
            sys.executable,
            "-m",
            "hydro",
            *map(str, action),
            "--quiet",
            "--threads",
            str(threads),
        ]
        errors = subprocess.run(command, capture_output=True, text=True, check=False).stderr
        message = next((line[7:] for line in errors.splitlines() if line.startswith("error: ")), "")
        source.unlink(missing_ok=True)
    if directory.status() is None:
        return {"status": "failed", "message": message or "the process ended without a summary"}
    summary = json.loads(directory.summary.read_bytes())
    norms = {f"l1_{name}": error["l1"] for name, error in summary["errors"].items()}
    return (
        {key: summary[key] for key in ("status", "steps", "step_seconds")}
        | norms
        | {"message": message}
    )


def sweep(
    setup: Source,
    values: Mapping[str, Any],
    *,
    output: Place,
    jobs: int | None = None,
) -> list[dict[str, Any]]:
    """Run the product of the values, a list or a single one for each dotted key.

    Returns the rows of `output`/sweep.csv.
    """
    folder = user_path(output).absolute()
    values = {
        key: [given]
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable)
        else list(given)
        for key, given in values.items()
    }
    combinations = list(itertools.islice(itertools.product(*values.values()), MAX_CASES + 1))
    if not values or not 0 < len(combinations) <= MAX_CASES:
        raise SetupError(
            f"a sweep needs from 1 to {MAX_CASES} cases, as in scheme.limiter=minmod,mc"
        )
    rows: list[dict[str, Any]] = [dict(zip(values, case, strict=True)) for case in combinations]
    texts: dict[Path, str] = {}
    for row in rows:
        try:
            path, texts[path] = _prepare(setup, dict(row), folder)
            row["directory"] = path.name
        except SetupError as error:
            row |= {"status": "refused", "message": str(error).splitlines()[0]}
    if not texts:
        raise SetupError("\n".join(dict.fromkeys(row["message"] for row in rows)))
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    jobs = min(jobs or available_cores(), len(texts))
    threads = max(1, available_cores() // jobs)
    pool = ThreadPoolExecutor(jobs)
    try:
        outcomes = {
            path.name: pool.submit(_run, RunDirectory(path), text, threads)
            for path, text in texts.items()
        }
        for row in rows:
            row |= outcomes[row["directory"]].result() if "directory" in row else {}
    finally:
        pool.shutdown(cancel_futures=True)

    last = ["directory", "message"]
    header = [*dict.fromkeys(key for row in rows for key in row if key not in last), *last]
    rows = [{key: row.get(key, "") for key in header} for row in rows]
    write_table(folder / "sweep.csv", header, [list(row.values()) for row in rows])
    if done := [row for row in rows if row["status"] == "finished"][:_MOST_DRAWN]:
        varied = [key for key in values if len(values[key]) > 1] or list(values)
        labels = [
            ", ".join(f"{key.rpartition('.')[2]}={row[key]}" for key in varied) for row in done
        ]
        plot(
            *(folder / row["directory"] for row in done), output=folder / "sweep.png", labels=labels
        )
    return rows
