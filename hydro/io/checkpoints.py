"""Checkpoints: an HDF5 file with all that a restart needs, followed by its own SHA-256."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hydro.io.files import DamagedFileError, new_hdf5, open_hdf5, replacing
from hydro.io.parts import listed_parts, write_parts
from hydro.mesh.block import Piece
from hydro.parallel.ranks import ranks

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
    has_source: bool = False
    """Whether a source term came from Python, which a restart must be given again."""


class Checkpoint(h5py.File):
    """An open checkpoint, which `verify` has passed."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r", locking=False)
        self.record = Record(**json.loads(self["record"][()]))


def _digest(path: Path, length: int) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while length > 0 and (piece := file.read(min(length, 1 << 20))):
            digest.update(piece)
            length -= len(piece)
    return _SEAL + digest.hexdigest().encode()


def _seal(path: Path) -> str:
    seal = _digest(path, path.stat().st_size)
    with path.open("ab") as sealed:
        sealed.write(seal)
    return seal.decode()


def _sound_seal(path: Path) -> str | None:
    """The file's seal, if that matches its content."""
    length = max(0, path.stat().st_size - _SEAL_BYTES)
    with path.open("rb") as raw:
        raw.seek(length)
        return seal.decode() if (seal := raw.read()) == _digest(path, length) else None


def write_checkpoint(
    path: Path, record: Record, history: np.ndarray, state: Mapping[str, Any]
) -> None:
    """Write a checkpoint, from all ranks."""
    pieces = {
        f"state/{name}": values for name, values in state.items() if isinstance(values, Piece)
    }
    add_pieces = write_parts(path, "checkpoint", pieces, h5py.File.__setitem__, _seal)

    def write() -> None:
        with replacing(path) as partial:
            with new_hdf5(partial, "checkpoint") as file:
                file["record"] = np.bytes_(json.dumps(asdict(record)))
                file["history"] = history
                add_pieces(file)
                for name, values in state.items():
                    if not isinstance(values, Piece):
                        file[f"state/{name}"] = values
            _seal(partial)

    ranks.first(write)


def verify(path: Path) -> None:
    """Check that every byte of a checkpoint and its parts is as it was written. The ranks share the
    work. Raises DamagedFileError, or SetupError for a newer format.
    """

    def check_whole() -> list[tuple[Path, str]]:
        # The version is read first, because a newer format may be sealed in another way.
        with open_hdf5(path, "checkpoint") as file:
            if not _sound_seal(path):
                raise DamagedFileError(f"{path} is damaged: its checksum does not match")
            return listed_parts(path, file)

    parts = ranks.first(check_whole)
    with ranks.together():
        for part, seal in parts[ranks.rank :: ranks.size]:
            if _sound_seal(part) != seal:
                raise DamagedFileError(f"{path} is damaged: the checksum of {part} does not match")
