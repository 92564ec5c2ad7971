"""What flows through the sides."""

import math

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.incompressible.geometry import side_faces
from hydro.incompressible.model import IncompressibleModel
from hydro.incompressible.sides import IncompressibleSides
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks

_SAMPLING = 0.01
"""The mismatch of inflow and outflow that can come from sampling them on the faces."""
_NEGLIGIBLE, _BACKFLOW = 1e-6, 0.5
"""The cells that a mismatch of round-off may fill in a run; and a share of the largest speed."""

_ENTERS = (
    "liquid enters fast through an outflow side, which holds the pressure at zero and does not "
    "limit the energy that comes in. Give that part a state, or move the side further out."
)
_POURS = (
    "gravity acts along an outflow side, which holds the pressure at zero and so cannot bear the "
    "weight of the liquid: it pours out there. Unless that is meant, use a wall or a state."
)


class Openings:
    """Each axis' two layers of faces, as far as this rank has them."""

    def __init__(
        self, domain: UniformDomain, model: IncompressibleModel, sides: IncompressibleSides
    ) -> None:
        self._domain, self._model, self._sides, box = domain, model, sides, domain.block.box
        self._layers = []
        for axis, upper in np.ndindex(model.dimensions, 2):
            if not model.periodic[axis] and domain.touches(axis, upper):
                face = upper * domain.grid.shape[axis]
                layer = (*box[:axis], range(face, face + 1), *box[axis + 1 :])
                shares = (
                    domain.view(domain.arrays["apertures"], layer)[axis] if model.has_bodies else 1
                )
                outlets = domain.within(side_faces(domain, axis)[1], layer)
                self._layers.append((axis, layer, (2 * upper - 1) * shares, outlets != 0))

    def balance(self, array: BlockArray, time: float) -> None:
        """With no outlet, change the given velocities so that as much leaves as enters. It fills
        the array's ghosts. Raises SetupError or RunError.
        """
        self._sides.surplus[:] = 0
        self._sides.fill(array, time)
        flows = [
            (
                self._domain.view(array, layer)[1 + axis] * outward * self._model.per_widths[axis]
            ).ravel()
            for axis, layer, outward, _ in self._layers
        ]
        net, gross = (ranks.exact_sum(f(np.concatenate([[], *flows]))) for f in (np.array, np.abs))
        if abs(net) > _SAMPLING * gross and abs(net) * self._domain.setup.time.end > _NEGLIGIBLE:
            volume = self._domain.grid.unit_volume / 2
            message = (
                f"a volume of {(gross - net) * volume:.4g} enters in unit time and "
                f"{(gross + net) * volume:.4g} leaves, but the liquid cannot be compressed. Make "
                "them equal, or make a side outflow"
            )
            pairs = enumerate(self._domain.setup.mesh.sides)
            axis = next(n for n, pair in pairs if any(side.traits.is_given for side in pair))
            raise self._sides.error(axis, message, time)
        if net:
            self._sides.surplus[:] = -net / gross, net / gross
            self._sides.fill(array, time)

    def warnings(self, state: BlockArray, speed: float) -> list[str]:
        """For the outlets."""
        entering, found = 0.0, []
        for axis, layer, outward, is_outlet in self._layers:
            inward = -self._domain.view(state, layer)[1 + axis] * outward * is_outlet
            entering = max(entering, float(inward.max()))
            others = {
                name: g for name, g in self._domain.setup.gravity.items() if name != "xyz"[axis]
            }
            places = self._domain.grid.coordinates(layer) | {"t": np.array(0.0)}
            found += [_POURS for g in others.values() if (g(places) * is_outlet).any()]
        return found[:1] + [_ENTERS] * (entering > _BACKFLOW * (speed or math.inf))
