"""Arrays that are spread over ranks: a file for each rank, joined by HDF5 virtual datasets.

The parts of NAME.h5 lie in NAME.parts beside it, and are found by a relative path.
"""

import contextlib
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hydro.io.files import DamagedFileError, new_hdf5, replacing, writing
from hydro.mesh.block import Piece
from hydro.parallel.ranks import ranks

Store = Callable[[h5py.File, str, np.ndarray], Any]
"""Writes one array into a file."""


def parts_of(path: Path) -> Path:
    """The folder of a file's parts."""
    return path.with_suffix(".parts")


def remove(path: Path) -> None:
    """Remove a file and its parts."""
    path.unlink(missing_ok=True)
    shutil.rmtree(parts_of(path), ignore_errors=True)


def write_parts(
    path: Path, kind: str, pieces: Mapping[str, Piece], store: Store, finish: Callable[[Path], str]
) -> Callable[[h5py.File], None]:
    """Write each rank's pieces. Returns what puts the whole arrays in the file at `path`, which
    exists only once every part does. `finish` completes a part, and returns a note on it.
    """
    if ranks.size == 1:
        return lambda file: [store(file, name, piece.values) for name, piece in pieces.items()]  # type: ignore[return-value]
    part = parts_of(path) / f"{ranks.rank}_of_{ranks.size}.h5"
    with writing(part.parent):
        part.parent.mkdir(exist_ok=True)
    with replacing(part) as partial:
        with new_hdf5(partial, f"{kind}_part") as file:
            for name, piece in pieces.items():
                store(file, name, piece.values)
        note = finish(partial)
    places = {name: (piece.place, piece.values.shape) for name, piece in pieces.items()}
    everyone = ranks.gather_on_first((f"{part.parent.name}/{part.name}", note, places))

    def join(file: h5py.File) -> None:
        file["parts"] = np.array([[name.encode(), note.encode()] for name, note, _ in everyone])
        for name, piece in pieces.items():
            layout = h5py.VirtualLayout(piece.whole, float)
            for source, _, placed in everyone:
                layout[placed[name][0]] = h5py.VirtualSource(source, name, placed[name][1])
            # Other programs read a missing part as this value, and raise no error.
            file.create_virtual_dataset(name, layout, fillvalue=np.nan)

    return join


def listed_parts(path: Path, file: h5py.File) -> list[tuple[Path, str]]:
    """Each part of an open file, with its note. Raises DamagedFileError if one is missing."""
    parts = [(path.parent / name.decode(), note.decode()) for name, note in file.get("parts", ())]
    for part, _ in parts:
        with contextlib.suppress(OSError):
            if h5py.is_hdf5(part):
                continue
        raise DamagedFileError(f"{path} is incomplete: its part {part} is missing")
    return parts
