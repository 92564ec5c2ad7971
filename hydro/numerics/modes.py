"""Random fields as sums of the Fourier modes of a box, for driving and for initial states."""

import math
from collections.abc import Sequence

import numpy as np

from hydro.formulas.functions import noise
from hydro.mesh.axis import Axis


class Modes:
    """The wave vectors in a band, one of each opposite pair. They count whole waves in the box,
    and have none along an axis of one cell. Raises ValueError.
    """

    def __init__(self, axes: Sequence[Axis], band: tuple[float, float]) -> None:
        self.axes = tuple(axes)
        self.reach = [int(band[1]) * (axis.cells > 1) for axis in axes] + [0] * (3 - len(axes))
        """The most waves along each of three axes."""
        for axis, most in zip(axes, self.reach, strict=False):
            if 2 * most >= axis.cells:
                raise ValueError(f"{most} waves need more than {2 * most} cells along {axis.name}")
        counts = np.stack(np.meshgrid(*(range(-n, n + 1) for n in self.reach), indexing="ij"))
        counts = counts.reshape(3, -1)[:, counts[0].size // 2 + 1 :]
        sizes = np.sqrt((counts**2).sum(axis=0))
        inside = (sizes >= band[0]) & (sizes <= band[1])
        if not inside.any():
            raise ValueError(f"no wave of the box has from {band[0]:g} to {band[1]:g} periods")
        self.counts, self._shells = counts[:, inside], np.rint(sizes[inside]).astype(int)
        lengths = [*(axis.upper - axis.lower for axis in axes), 1, 1][:3]
        waves = self.counts / np.array(lengths)[:, None]
        self._directions = waves / np.sqrt((waves**2).sum(axis=0))

    def shares(self, slope: float) -> np.ndarray:
        """Each mode's share of the variance, where that of a shell goes as k to this power."""
        logarithms = slope * np.log(self._shells)
        weights = np.exp(logarithms - logarithms.max()) / np.bincount(self._shells)[self._shells]
        return weights / weights.sum()

    def draw(self, *keys: float) -> np.ndarray:
        """Complex normal numbers of variance 1, as [component, mode], by Box and Muller's rule.
        They are a hash of the keys and the wave vector, so they are the same on every mesh.
        """
        with np.errstate(over="ignore"):
            parts = np.arange(6.0).reshape(2, 3, 1)
            size, angle = noise(*map(float, keys), *self.counts.astype(float), parts)
        return np.sqrt(-np.log(0.5 - 0.5 * size)) * np.exp(1j * np.pi * angle)

    def has_component(self, number: int) -> bool:
        """Whether a vector has this one: in a plane, only those that lie in it."""
        return bool(self.reach[number]) or np.count_nonzero(self.reach) != 2

    def split(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """Their solenoidal and compressive parts (Federrath et al. 2010), and the number of
        components of the first.
        """
        used = [[self.has_component(n)] for n in range(3)]
        vectors = vectors * used
        along = self._directions * (self._directions * vectors).sum(axis=0)
        return vectors - along, along, int(np.sum(used)) - 1

    def lattice(self, amplitudes: np.ndarray) -> np.ndarray:
        """From [..., mode] to [..., x, y, z], with each count running from −reach to reach."""
        found = np.zeros((*amplitudes.shape[:-1], *(2 * n + 1 for n in self.reach)), complex)
        found[(..., *(self.counts + np.array(self.reach)[:, None]))] = amplitudes
        return found

    def _phases(self, number: int, places: np.ndarray) -> list[np.ndarray]:
        """exp(ikx) at these places of an axis, for each count."""
        axis, most = self.axes[number], self.reach[number]
        angles = 2 * math.pi * (places - axis.lower) / (axis.upper - axis.lower)
        return [np.exp(1j * count * angles) for count in range(-most, most + 1)]

    def basis(self, number: int, cells: np.ndarray, total: int) -> np.ndarray:
        """1, cos kx, sin kx, cos 2kx, ... in some of an axis' `total` cells, as [cell, term]."""
        found = np.ones((len(cells), 2 * self.reach[number] + 1))
        for count in range(1, self.reach[number] + 1):
            phases = np.exp(2j * math.pi * count * (cells % total + 0.5) / total)
            found[:, 2 * count - 1], found[:, 2 * count] = phases.real, phases.imag
        return found

    def coefficients(self, amplitudes: np.ndarray) -> np.ndarray:
        """From [component, mode] to [component, x, y, z], in that basis along each axis."""
        found = self.lattice(amplitudes)
        for number, most in enumerate(self.reach, 1):
            old, new = np.moveaxis(found, number, 0), np.moveaxis(found := found.copy(), number, 0)
            ahead, back = old[most + 1 :], old[:most][::-1]
            new[0], new[1::2], new[2::2] = old[most], ahead + back, 1j * (ahead - back)
        return found.real

    def summed(self, lattice: np.ndarray, places: Sequence[np.ndarray]) -> np.ndarray:
        """Re Σ a exp(ik·x), one axis after another. No bit depends on the shape of the places."""
        shape = np.broadcast_shapes(*(one.shape for one in places))
        found = lattice.reshape(*lattice.shape[: len(places)], *[1] * len(shape))
        real, imaginary = found.real, found.imag
        for number in reversed(range(len(places))):
            old = [np.moveaxis(one, number, 0) for one in (real, imaginary)]
            real = imaginary = np.zeros(())
            phases = self._phases(number, _thinned(places[number]))
            for a, b, phase in zip(*old, phases, strict=True):
                real = real + (a * phase.real - b * phase.imag)
                if number:
                    imaginary = imaginary + (a * phase.imag + b * phase.real)
        return np.broadcast_to(real, shape)


def _thinned(values: np.ndarray) -> np.ndarray:
    """With length one along each axis on which they do not vary."""
    for axis in range(values.ndim):
        first = values.take([0], axis)
        values = first if (values == first).all() else values
    return values
