"""Arrays that are spread over ranks: a file for each rank, joined by HDF5 virtual datasets.

The parts of NAME.h5 lie in NAME.parts beside it, and are found by a relative path.
"""

import math
import shutil
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hydro.io.files import replacing, writing
from hydro.io.hdf5 import DamagedFileError, diagnosing, new_hdf5, open_any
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


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


def write_parts(
    path: Path,
    kind: str,
    pieces: Mapping[str, Piece],
    store: Store,
    finish: Callable[[Path], str],
    is_alone: bool = False,
) -> Callable[[h5py.File], None]:
    """Write each rank's pieces. Returns what puts the whole arrays in the file at `path`, which
    exists only once every part does. `finish` completes a part, and returns a note on it.
    """
    if ranks.size == 1 or is_alone:
        return lambda file: [store(file, name, piece.values) for name, piece in pieces.items()]  # type: ignore[return-value]
    part = parts_of(path) / f"{ranks.rank}_of_{ranks.size}.h5"
    with writing(part.parent):
        part.parent.mkdir(exist_ok=True)
    with replacing(part) as partial:
        with new_hdf5(partial, f"{kind}_part") as file:
            for name, piece in pieces.items():
                store(file, name, piece.values)
        note = finish(partial)
        # A checkpoint's note is a checksum already.
        checksum = _checksum(partial) if kind != "checkpoint" else None
    places = {name: (piece.place, piece.values.shape) for name, piece in pieces.items()}
    everyone = ranks.gather_on_first((f"{part.parent.name}/{part.name}", note, places))
    checksums = ranks.gather_on_first(checksum)

    def join(file: h5py.File) -> None:
        file["parts"] = np.array([[name.encode(), note.encode()] for name, note, _ in everyone])
        if checksum is not None:
            file["part_checksums"] = checksums
        for name, piece in pieces.items():
            layout = h5py.VirtualLayout(piece.whole, piece.values.dtype)
            for source, _, placed in everyone:
                if all(shape := placed[name][1]):
                    layout[placed[name][0]] = h5py.VirtualSource(source, name, shape, layout.dtype)
            # Other programs read a missing part as this value, and raise no error.
            file.create_virtual_dataset(
                name, layout, fillvalue=np.nan if layout.dtype.kind == "f" else -1
            )

    return join


def listed_parts(path: Path, file: h5py.File) -> list[tuple[Path, str]]:
    """Each part of an open file, with its note. Raises DamagedFileError if one is missing, or
    is not the one that was written with it.
    """
    parts = [(path.parent / name.decode(), note.decode()) for name, note in file.get("parts", ())]
    for part, _ in parts:
        if not part.exists():
            raise DamagedFileError(f"{path} is incomplete: its part {part} is missing")
    for (part, _), checksum in zip(parts, file.get("part_checksums", ()), strict=False):
        if _checksum(part) != checksum:
            raise DamagedFileError(f"the part {part} of {path} is damaged, or is from another run")
    return parts


def datasets_in(group: h5py.Group) -> list[str]:
    """The names of all arrays below a group."""
    names: list[str] = []
    group.visititems(
        lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None
    )
    return names


def read_array(path: Path, data: h5py.Dataset, place: tuple[slice, ...] = ()) -> np.ndarray:
    """An array of the file at `path`, or a box of it. Raises SetupError for a faulty part.

    HDF5 would keep all parts open at once, and fill in silently for those that it cannot open.
    """
    if not data.is_virtual:
        return data[place]
    place = place or (slice(None),) * data.ndim
    start, stop, _ = np.array([p.indices(n) for p, n in zip(place, data.shape, strict=True)]).T
    values = np.full(stop - start, data.fillvalue)
    for region, file_name, name, selection in data.virtual_sources():
        first, last = np.array(region.get_select_bounds())
        lower, upper = np.maximum(first, start), np.minimum(last + 1, stop)
        if (lower >= upper).any():
            continue
        part = path if file_name == "." else path.parent / file_name
        with diagnosing(part, "part"), open_any(part) as file:
            source = file[name]
            if source.shape == tuple(last + 1 - first) and (
                region.get_select_npoints() == math.prod(source.shape)
            ):
                piece = source[tuple(map(slice, lower - first, upper - first))]
                values[tuple(map(slice, lower - start, upper - start))] = piece
            else:  # another program's file, which may join any selections but is read whole
                source.id.read(region, selection if selection.shape else h5py.h5s.ALL, values)
    return values
