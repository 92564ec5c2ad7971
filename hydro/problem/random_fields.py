"""Random fields with a given spectrum, which initial formulas may name."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hydro.formulas.dimensions import LENGTH
from hydro.formulas.expression import Special
from hydro.numerics.modes import Modes
from hydro.problem.keys import REQUIRED, Kind, key


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """A power law over a band. The phases are random, and the sizes of the modes are not."""

    wavenumbers: tuple[float, float] = key(Kind.BAND, default=REQUIRED)
    slope: float = key(Kind.REAL, default=REQUIRED)
    solenoidal: float = key(Kind.SHARE, default=1.0)
    seed: float = key(Kind.REAL, default=0)


class RandomField(Special):
    """A scalar, or one component of a vector, of mean zero and mean square one."""

    kind = "the random field"

    def __init__(
        self, name: str, spectrum: Spectrum, modes: Modes, stream: int, component: int | None
    ) -> None:
        self.name, self._modes, self.inputs = name, modes, (LENGTH,) * len(modes.axes)
        draws = modes.draw(stream, spectrum.seed, component is None)
        if component is None:
            found = _of_size_one(draws[:1])[0]
        else:
            across, along, _ = modes.split(draws)
            shares = np.sqrt([spectrum.solenoidal, 1 - spectrum.solenoidal])
            found = (shares[0] * _of_size_one(across) + shares[1] * _of_size_one(along))[component]
        self._lattice = modes.lattice(np.sqrt(2 * modes.shares(spectrum.slope)) * found)

    def __call__(self, *operands: Any) -> Any:
        return self._modes.summed(self._lattice, np.broadcast_arrays(*operands))


def _of_size_one(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt((abs(vectors) ** 2).sum(axis=0))
