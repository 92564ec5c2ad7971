"""Write a file whole or not at all: to a temporary name, synced, and then renamed."""

import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py

from hydro.errors import RunError, SetupError

PARTIAL = ".partial"
FORMAT_VERSION = 1
"""Of checkpoints and snapshots alike."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into an error that names the file and the cause."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write {path}: {error.strerror or error}. Earlier files are unharmed, "
            "and `hydro restart` continues a run that this has stopped."
        ) from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file to fill, which then takes the place of `path`."""
    partial = path.with_name(path.name + PARTIAL)
    with writing(path):
        try:
            partial.unlink(missing_ok=True)
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            os.replace(partial, path)
        except BaseException:
            with contextlib.suppress(OSError):
                partial.unlink()
            raise
    with contextlib.suppress(OSError):  # not every system can sync a directory
        descriptor = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    """Replace a text file."""
    with replacing(path) as partial:
        partial.write_text(text, "utf-8", newline="\n")


class _Forgiving(io.FileIO):
    """A file that keeps a write error for later. HDF5 can crash closing a file after one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return size or 0


@contextlib.contextmanager
def new_hdf5(path: Path, kind: str) -> Iterator[h5py.File]:
    """An HDF5 file marked with its kind and format. This layout checksums all of its metadata."""
    with _Forgiving(path, "w+") as raw:
        try:
            with h5py.File(raw, "w", libver=("v110", "v110")) as file:
                file.attrs[f"hydro_{kind}"] = 1
                file.attrs["format_version"] = FORMAT_VERSION
                yield file
        finally:
            if raw.error:
                raise raw.error


class DamagedFileError(SetupError):
    """A file that is unreadable, cut short, corrupted, or of another kind."""


@contextlib.contextmanager
def open_hdf5(path: Path, kind: str) -> Iterator[h5py.File]:
    """Open one of our files, refusing any other kind and any newer format by name."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            if f"hydro_{kind}" not in file.attrs:
                raise DamagedFileError(f"{path} is not a hydro {kind}")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise SetupError(
                    f"{path} has {kind} format {version}, newer than format {FORMAT_VERSION} "
                    "which this version of hydro reads. Upgrade hydro"
                )
            yield file
    except (FileNotFoundError, PermissionError) as error:
        raise DamagedFileError(f"cannot read {path}: {os.strerror(error.errno or 0)}") from None
    except (OSError, KeyError, RuntimeError) as error:
        if isinstance(error, RunError):
            raise
        raise DamagedFileError(f"{path} is damaged, or is not a hydro {kind}: {error}") from None
