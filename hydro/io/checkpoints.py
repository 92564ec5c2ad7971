"""Checkpoints: an HDF5 file with all that a restart needs, followed by its own SHA-256."""

import hashlib
import json
import logging
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hydro.io.files import replacing
from hydro.io.hdf5 import DamagedFileError, new_hdf5, open_hdf5
from hydro.io.history import Excerpt
from hydro.io.parts import datasets_in, listed_parts, read_array, write_parts
from hydro.io.summary import Change
from hydro.mesh.block import Piece
from hydro.parallel.ranks import ranks
from hydro.text import Json

_SEAL = b"hydro-sha256:"
_SEAL_BYTES = len(_SEAL) + 64
_FINITE = ("clock", "conserved/", "tracers/", "moving/")
_SLAB_VALUES = 1 << 17


@dataclass
class Record:
    """What a run remembers besides its state and its history's rows."""

    setup: dict[str, Any]
    history_columns: list[str] = field(default_factory=list)
    snapshot_count: int = 0
    last_snapshot_time: float | None = None
    changes: list[Change] = field(default_factory=list)
    exact: Json | None = None
    """The numbers of a named exact solution, which were read off the initial state."""
    has_source: bool = False
    """Whether a source term came from Python, which a restart must be given again."""


@dataclass
class _Stored:
    """An array of a checkpoint, read when it is indexed by slices."""

    path: Path
    name: str

    def __getitem__(self, place: slice | tuple[slice, ...]) -> np.ndarray:
        box = place if isinstance(place, tuple) else (place,)
        with open_hdf5(self.path, "checkpoint") as file:
            return read_array(self.path, file[self.name], box)


class Checkpoint(Mapping[str, Any]):
    """A checkpoint that `verify` has passed. As a mapping, the arrays of its state."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with open_hdf5(path, "checkpoint") as file:
            record, rows = json.loads(file["record"][()]), file["history"]
            about = {name: int(value) for name, value in rows.attrs.items()}
            if file.attrs["format_version"] == 1:  # it lists every snapshot and every row
                times = record.pop("snapshot_times")
                record |= {"snapshot_count": len(times), "last_snapshot_time": times[-1]}
                about = {"count": len(rows), "last_step": int(rows[-1, 1])}
            self._names = datasets_in(file["state"])
            self.tables = {name: rows[()] for name, rows in file.get("tables", {}).items()}
            """The rows of each."""
        self.record, self.history = Record(**record), Excerpt(_Stored(path, "history"), **about)

    def __getitem__(self, name: str) -> _Stored:
        if name not in self._names:
            raise KeyError(name)
        return _Stored(self.path, f"state/{name}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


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


def _was_opened_for_writing(path: Path) -> bool:
    """HDF5 sets a flag in the superblock while it may write, and on closing cuts the file at the
    end address given there, which drops the seal (HDF5 File Format Specification 3.0, II.A).
    """
    with path.open("rb") as raw:
        superblock = raw.read(36)
    return bool(superblock[11]) or int.from_bytes(superblock[28:], "little") == path.stat().st_size


def write_checkpoint(
    path: Path,
    record: Record,
    history: Excerpt | None,
    state: Mapping[str, Any],
    tables: Mapping[str, np.ndarray],
) -> None:
    """Write a checkpoint, from all ranks. The first has the history."""
    pieces = {
        f"state/{name}": values for name, values in state.items() if isinstance(values, Piece)
    }
    add_pieces = write_parts(path, "checkpoint", pieces, h5py.File.__setitem__, _seal)

    def write() -> None:
        about = dict(vars(history))
        with replacing(path) as partial:
            with new_hdf5(partial, "checkpoint") as file:
                file["record"] = np.bytes_(json.dumps(asdict(record)))
                file.create_dataset("history", data=about.pop("rows")).attrs.update(about)
                add_pieces(file)
                for name, rows in tables.items():
                    file[f"tables/{name}"] = rows
                for name, values in state.items():
                    if not isinstance(values, Piece):
                        file[f"state/{name}"] = values
            _seal(partial)

    ranks.first(write)


def _is_finite(name: str, data: h5py.Dataset) -> bool:
    if not data.size:  # that of a rank with no block
        return True
    # A moving mesh keeps each cell at its lowest node, so the last nodes have none.
    shape = [max(1, count - name.startswith("moving/")) for count in data.shape]
    rest, step = tuple(map(slice, shape[1:])), max(1, _SLAB_VALUES * shape[0] // data.size)
    slabs = (slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step))
    return all(np.isfinite(data[(slab, *rest)]).all() for slab in slabs)


def _check(whole: Path, path: Path, file: h5py.File, seal: str | None = None) -> None:
    """Check a checkpoint's own file, or a part of it that should have this seal."""
    found = _sound_seal(path)
    if not found and _was_opened_for_writing(path):
        message = "Warning: %s has been opened for writing, so it is read with no checksum."
        logging.getLogger("hydro").warning(message, path)
    elif not found or found != (seal or found):
        which = f"the checksum of {path}" if seal else "its checksum"
        raise DamagedFileError(f"{whole} is damaged: {which} does not match")
    for name in datasets_in(state := file["state"]):
        if name.startswith(_FINITE) and not (
            state[name].is_virtual or _is_finite(name, state[name])
        ):
            raise DamagedFileError(f"{whole} is damaged: its {name} is not finite")


def verify(path: Path) -> None:
    """Check that every byte of a checkpoint and its parts is as it was written, and its state
    finite. The ranks share the work. Raises DamagedFileError, or SetupError for a newer format or
    a file that cannot be read just now.
    """

    def check_whole() -> list[tuple[Path, str]]:
        # The version is read first, because a newer format may be sealed in another way.
        with open_hdf5(path, "checkpoint") as file:
            _check(path, path, file)
            return listed_parts(path, file)

    parts = ranks.first(check_whole)
    with ranks.together():
        for part, seal in parts[ranks.rank :: ranks.size]:
            with open_hdf5(part, "checkpoint_part") as file:
                _check(path, part, file, seal)
