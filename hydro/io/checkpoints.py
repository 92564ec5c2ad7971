"""Checkpoints: one HDF5 file with all that a restart needs, followed by its own SHA-256."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hydro.io.files import DamagedFileError, new_hdf5, open_hdf5, replacing

_SEAL = b"hydro-sha256:"
_SEAL_BYTES = len(_SEAL) + 64


@dataclass
class Record:
    """What a run remembers besides its state and its history's rows."""

    setup: dict[str, Any]
    history_columns: list[str] = field(default_factory=list)
    snapshot_times: list[float] = field(default_factory=list)
    changes: list[dict[str, Any]] = field(default_factory=list)
    """What restarts changed in the setup: step, time, key, old and new."""
    exact: dict[str, Any] | None = None
    """The numbers of a named exact solution, which were read off the initial state."""


@dataclass
class Checkpoint:
    """An open checkpoint."""

    record: Record
    history: np.ndarray
    state: h5py.Group


def _seal(path: Path, length: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while length > 0 and (piece := file.read(min(length, 1 << 20))):
            digest.update(piece)
            length -= len(piece)
    return _SEAL + digest.hexdigest().encode()


def write_checkpoint(
    path: Path, record: Record, history: np.ndarray, state: Mapping[str, Any]
) -> None:
    """Write a checkpoint."""
    with replacing(path) as partial:
        with new_hdf5(partial, "checkpoint") as file:
            file["record"] = np.bytes_(json.dumps(asdict(record)))
            file["history"] = history
            for name, values in state.items():
                file[f"state/{name}"] = values
        seal = _seal(partial, partial.stat().st_size)
        with partial.open("ab") as sealed:
            sealed.write(seal)


@contextlib.contextmanager
def open_checkpoint(path: Path) -> Iterator[Checkpoint]:
    """Open a checkpoint whose every byte is as it was written. Raises SetupError."""
    # The version is read first, because a newer format may be sealed in another way.
    with open_hdf5(path, "checkpoint"):
        length = path.stat().st_size - _SEAL_BYTES
        with path.open("rb") as raw:
            raw.seek(length)
            if raw.read() != _seal(path, length):
                raise DamagedFileError(f"{path} is damaged: its checksum does not match")
    with h5py.File(path, "r", locking=False) as file:
        yield Checkpoint(
            Record(**json.loads(file["record"][()])), file["history"][()], file["state"]
        )
