"""A run's directory: which files are the run's own, who may use it, and setting files aside."""

import contextlib
import itertools
import json
import os
import re
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path

from hydro.errors import SetupError
from hydro.io.files import PARTIAL, write_text, writing
from hydro.io.parts import parts_of
from hydro.io.summary import Summary
from hydro.locks import HeldError, holding, is_claimed
from hydro.paths import user_path

_SETUP_HEADER = "# Written by hydro: the setup of this run, with every default filled in."

_LOCK = ".hydro.lock"
_OWN = re.compile(
    r"(setup\.yaml|warnings\.txt|slices/\w+/snapshot_\d{9,}\.h5|history\.csv|summary\.json|final\.png|particles\.\w+\.xmf"
    r"|snapshots\.(xmf|shape\.h5|cells\.h5)"
    r"|snapshot_\d{5,}\.h5"
    r"|(snapshot_\d{5,}|(checkpoints|particles)/step_\d{9,})\.parts/\d+_of_\d+\.h5"
    rf"|(checkpoints|particles)/step_\d{{9,}}\.h5|initial/\w+\.npy|tables/[\w.]+\.csv)"
    rf"((\.\w{{8}})?{re.escape(PARTIAL)})?"
)


def numbered(folder: Path, prefix: str) -> dict[int, Path]:
    """The files PREFIX_N.h5 of a folder, by N, in order."""
    found = ((re.fullmatch(rf"{prefix}_(\d+)\.h5", p.name), p) for p in folder.glob("*.h5"))
    return dict(sorted((int(name[1]), path) for name, path in found if name))


def _signed(text: str) -> str:
    return f"{_SETUP_HEADER} ({zlib.crc32(text.encode()):08x})\n{text}"


class RunDirectory:
    """The places of a run's files."""

    def __init__(self, path: Path) -> None:
        self.path = path = user_path(path)
        self.setup, self.history = path / "setup.yaml", path / "history.csv"
        self.summary, self.picture = path / "summary.json", path / "final.png"
        self.series, self.checkpoint_folder = path / "snapshots.xmf", path / "checkpoints"
        self.shape, self.cells = path / "snapshots.shape.h5", path / "snapshots.cells.h5"
        self.stop_file, self.warnings = path / "STOP", path / "warnings.txt"

    def snapshot(self, number: int) -> Path:
        """The place of a snapshot."""
        return self.path / f"snapshot_{number:05d}.h5"

    def checkpoint(self, step: int) -> Path:
        """The place of a checkpoint."""
        return self.checkpoint_folder / f"step_{step:09d}.h5"

    def snapshots(self) -> dict[int, Path]:
        """The snapshots that are there, by number."""
        return numbered(self.path, "snapshot")

    def checkpoints(self) -> dict[int, Path]:
        """The checkpoints that are there, by step."""
        return numbered(self.checkpoint_folder, "step")

    def particle_file(self, step: int) -> Path:
        """The place of the particles between two snapshots."""
        return self.path / "particles" / f"step_{step:09d}.h5"

    def particle_files(self) -> dict[int, Path]:
        """Those that are there, by step."""
        return numbered(self.path / "particles", "step")

    def slice_file(self, name: str, step: int) -> Path:
        """The place of one of `output.slices`."""
        return self.path / "slices" / name / f"snapshot_{step:09d}.h5"

    def slice_files(self) -> list[dict[int, Path]]:
        """Those that are there, by step, for each name."""
        return [numbered(folder, "snapshot") for folder in self.path.glob("slices/*")]

    def particle_series(self, name: str) -> Path:
        """For ParaView, that of one set."""
        return self.path / f"particles.{name}.xmf"

    def table(self, name: str) -> Path:
        """The run's copy of a table."""
        return self.path / "tables" / f"{name}.csv"

    def own_files(self) -> list[Path]:
        """The files that have the names which a run uses."""
        folders = [self.path / n for n in ("", "checkpoints", "particles", "initial", "tables")]
        folders += [parts for folder in folders for parts in folder.glob("*.parts")]
        folders += self.path.glob("slices/*")
        paths = (path for folder in folders for path in folder.glob("*") if not path.is_dir())
        return [path for path in paths if _OWN.fullmatch(path.relative_to(self.path).as_posix())]

    def has_own_setup(self) -> bool:
        """Whether setup.yaml is there, and was written by a run."""
        with contextlib.suppress(OSError), self.setup.open("rb") as file:
            return _SETUP_HEADER.encode() in file.read(1000)
        return False

    def write_setup(self, text: str) -> None:
        """Write setup.yaml, with a checksum that shows later whether someone has edited it."""
        write_text(self.setup, _signed(text))

    def setup_was_edited(self) -> bool:
        """Whether setup.yaml is there, and is not as a run wrote it."""
        with contextlib.suppress(OSError):
            text = self.setup.read_text("utf-8", "replace")
            return text != _signed(text.partition("\n")[2])
        return False

    def status(self) -> str | None:
        """That of the `last_summary`."""
        return summary["status"] if (summary := self.last_summary()) else None

    def last_summary(self) -> Summary | None:
        """How the last invocation ended, if it lived to say so."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            if (found := json.loads(self.summary.read_bytes()))["status"]:
                return found
        return None

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out, until the block or the process ends."""
        with contextlib.ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                stack.enter_context(holding(self.path / _LOCK))
                self.stop_file.unlink(missing_ok=True)  # it was meant for an earlier run
            except HeldError:
                raise SetupError(
                    f"another run is using {self.path}. End it with `hydro stop`, or use -o"
                ) from None
            except OSError as error:
                raise SetupError(f"cannot write in {self.path}: {error.strerror}") from None
            yield

    def is_in_use(self) -> bool:
        """Whether a live run has it. Raises OSError."""
        return is_claimed(self.path / _LOCK)

    def ask_to_stop(self) -> None:
        """Leave the stop file for the run that is using the directory. Raises SetupError."""
        try:
            if not self.is_in_use():
                raise SetupError(f"no run is using {self.path}, so there is none to stop")
            self.stop_file.touch()
        except OSError as error:
            raise SetupError(f"cannot stop the run in {self.path}: {error.strerror}") from None

    @contextlib.contextmanager
    def claimed(self, overwrite: bool) -> Iterator[None]:
        """Lock the directory for a new run. It must be empty, unless an earlier run may go."""
        if not os.path.exists(self.path / _LOCK):
            self._check_free(overwrite)  # before the lock leaves its file in a stranger's folder
        with self.locked():
            self._check_free(overwrite)
            with writing(self.path):
                named = self.setup.read_text("utf-8", "replace") if self.setup.exists() else ""
                # The setup goes last, since it is what shows that the others are a run's.
                for path in sorted(self.own_files(), key=lambda path: path == self.setup):
                    folder, is_data = path.parent.name, path.suffix in (".npy", ".csv")
                    if is_data and path != self.history and f" {folder}/{path.name}" not in named:
                        continue  # the user's own
                    path.unlink()
                    if path.parent.suffix == ".parts" and not any(path.parent.iterdir()):
                        path.parent.rmdir()
            yield

    def _check_free(self, overwrite: bool) -> None:
        try:
            names = [name for name in os.listdir(self.path) if not name.startswith(_LOCK)]
        except FileNotFoundError:
            return
        except OSError as error:
            raise SetupError(f"cannot write in {self.path}: {error.strerror}") from None
        if names and not overwrite:
            raise SetupError(
                f"{self.path} is not empty. Choose another directory, continue its run with "
                "`hydro restart`, or replace that run with --overwrite"
            )
        taken = [path for path in self.own_files() if path.suffix != PARTIAL]
        is_a_run = self.has_own_setup() or (self.checkpoints() and not self.setup.exists())
        if taken and not is_a_run:
            raise SetupError(
                f"{taken[0]} is not from an earlier run, so --overwrite leaves it. Move it"
            )

    def set_aside(self, move: list[Path], copy: list[Path]) -> Path:
        """Put files in a new folder below `superseded`, and return that."""
        folders = (self.path / "superseded" / str(number) for number in itertools.count(1))
        folder = next(folder for folder in folders if not folder.exists())
        move, copy = (
            [*paths, *(part for p in paths for part in parts_of(p).glob("*"))]
            for paths in (move, copy)
        )
        with writing(folder):
            for path in filter(Path.exists, copy + move):
                target = folder / path.relative_to(self.path)
                target.parent.mkdir(parents=True, exist_ok=True)
                if path in move:
                    path.rename(target)
                    continue
                try:
                    os.link(path, target)  # takes no room, and files are only ever replaced whole
                except OSError:
                    shutil.copy2(path, target)
        return folder


def safe_name(name: str) -> str:
    """A name for a directory, which cannot lead out of its parent."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "run"


def new_default_directory(name: str) -> Path:
    """Create runs/NAME, or else runs/NAME-2 and so on."""
    stem = safe_name(name)
    for number in itertools.count(1):
        path = Path("runs", stem if number == 1 else f"{stem}-{number}")
        try:
            path.parent.mkdir(exist_ok=True)
            with contextlib.suppress(FileExistsError):
                path.mkdir()
                break
        except OSError as error:
            raise SetupError(f"cannot create {path}: {error.strerror}. Use -o") from None
    return path
