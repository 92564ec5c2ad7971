"""The `grad_shafranov` section, and its solution as a function that initial formulas may name."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hydro.formulas.dimensions import CURRENT, LENGTH, MAGNETIC, NUMBER, PRESSURE, dimension_of
from hydro.formulas.expression import Formula, Special
from hydro.formulas.units import Units
from hydro.mesh.axis import Axis
from hydro.numerics.elliptic.grad_shafranov import FluxSurfaces, solve_flux
from hydro.problem.keys import REQUIRED, Kind, key

KEY, FLUX, NORMALISED = "grad_shafranov", "poloidal_flux", "normalised_flux"
_SURFACES = (0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
"""The normalised fluxes at which the safety factor is reported."""
_STEP = 1e-4
"""For the profiles' slopes, as a share of the flux's range."""


@dataclass(frozen=True, kw_only=True)
class GradShafranov:
    """A toroidal plasma at rest, with B = ∇ψ × ∇φ + F ∇φ."""

    pressure: Formula = key(
        Kind.OF_FLUX, f"a formula of `{FLUX}` or `{NORMALISED}`", REQUIRED, PRESSURE
    )
    poloidal_current: Formula | None = key(
        Kind.OF_FLUX, "F = r B_φ, likewise; by default 0", unit=MAGNETIC * LENGTH
    )
    wall_flux: Formula | None = key(
        Kind.OF_POSITION,
        "the flux on the sides, of `r` and `z`; by default 0",
        unit=dimension_of(FLUX),
    )


class Equilibrium:
    """It is solved for when it is first used. `error` makes the exception for a message."""

    def __init__(
        self, keys: GradShafranov, r: Axis, z: Axis, units: Units, error: Callable[[str], Exception]
    ) -> None:
        self.keys, self._r, self._z, self._units, self._error = keys, r.faces, z.faces, units, error
        self._profiles = [one for one in (keys.pressure, keys.poloidal_current) if one]
        self._is_normalised = any(NORMALISED in one.variables for one in self._profiles)

    def _current(self, flux: np.ndarray) -> np.ndarray:
        """r² p' + F F', in the field's own unit. No slope is taken beyond the flux's range."""
        low, high, span = flux.min(), flux.max(), np.ptp(flux)
        edge = max(flux[[0, -1]].max(), flux[:, [0, -1]].max())
        points = np.array([flux - _STEP * span, flux + _STEP * span]).clip(low, high)
        points[1] += 0 if span else 1e-9 * (abs(low) or 1)
        with np.errstate(all="ignore"):
            values = {FLUX: points, NORMALISED: ((high - points) / (high - edge)).clip(0, 1)}
            pressure, *current = (one(values) + 0 * points for one in self._profiles)
            rise = (self._r[:, None] * self._units.field) ** 2 * np.diff(pressure, axis=0)[0]
            rise += sum(np.diff(one, axis=0)[0] * one.mean(axis=0) for one in current)
            return rise / np.diff(points, axis=0)[0]

    @cached_property
    def _flux(self) -> np.ndarray:
        wall, given = np.zeros((len(self._r), len(self._z))), self.keys.wall_flux
        wall += given({"r": self._r[:, None], "z": self._z}) if given else 0
        wall[1:-1, 1:-1] = 0
        wall[0, np.isnan(wall[0]) & (self._r[0] == 0)] = 0  # as the formula for a dipole is there
        if not np.isfinite(wall).all():
            raise ValueError("wall_flux must be finite on all sides")
        if self._r[0] == 0 and abs(wall[0]).max() > 1e-12 * abs(wall).max():
            raise ValueError("wall_flux must be 0 at r = 0")
        try:
            return solve_flux(self._r, self._z, wall, self._current, self._is_normalised)
        except ValueError as error:
            mend = (
                "Lower the pressure, or make the profiles smoother"
                if self._is_normalised
                else f"Give the profiles by {NORMALISED}, which fixes their size"
            )
            raise ValueError(f"{error}. {mend}") from None

    @cached_property
    def surfaces(self) -> FluxSurfaces:
        """Raises SetupError."""
        try:
            found = FluxSurfaces(self._r, self._z, self._flux)
            if self._is_normalised and found.axis_flux < found.edge_flux:
                raise ValueError(
                    f"with {NORMALISED}, the flux must be highest on the magnetic axis"
                )
            if self._r[0] == 0 and abs(self._poloidal_current(0.0, 1.0)) > 0:
                raise ValueError("poloidal_current must be 0 at r = 0, where the flux is 0")
        except ValueError as error:
            raise self._error(str(error)) from None
        return found

    def _poloidal_current(self, flux: float, share: float) -> float:
        formula = self.keys.poloidal_current
        return float(formula({FLUX: flux, NORMALISED: share})) if formula else 0.0

    def report(self) -> dict[str, Any]:
        """For `summary.json`."""
        found = self.surfaces
        fluxes = (found.axis_flux + s * (found.edge_flux - found.axis_flux) for s in _SURFACES)
        factors = [
            abs(self._poloidal_current(flux, share)) * found.turns(share)
            for flux, share in zip(fluxes, _SURFACES, strict=True)
        ]
        current = found.circulation() * self._units.current / self._units.field
        return {
            **dict(zip(("axis_r", "axis_z"), found.axis.tolist(), strict=True)),
            **{"axis_flux": found.axis_flux, "edge_flux": found.edge_flux},
            **{"toroidal_current": float(current), NORMALISED: list(_SURFACES)},
            "safety_factor": factors,
        }

    def announce(self) -> None:
        """Tell the user of the axis and the safety factor. Raises SetupError."""
        found, show = self.report(), self._units.show
        height = found["axis_z"] * (abs(found["axis_z"]) > 1e-9 * np.ptp(self._z))
        logging.getLogger("hydro").info(
            "The magnetic axis is at r = %s, z = %s, and the toroidal current is %s. The safety "
            "factor is %.4g there, and %.4g at 95%% of the flux.",
            *(show(found["axis_r"], LENGTH), show(height + 0.0, LENGTH)),
            *(
                show(found["toroidal_current"], CURRENT),
                *found["safety_factor"][:: len(_SURFACES) - 1],
            ),
        )


class FluxField(Special):
    """ψ at r and z; or the normalised flux, which is 0 on the magnetic axis and 1 from the last
    closed surface on.
    """

    kind, inputs = "the equilibrium's", (LENGTH, LENGTH)

    def __init__(self, name: str, equilibrium: Equilibrium) -> None:
        self.name, self._equilibrium = name, equilibrium
        self.output = dimension_of(name) if name == FLUX else NUMBER

    def __call__(self, *operands: Any) -> Any:
        flux = (found := self._equilibrium.surfaces)(*operands)
        if self.name == FLUX:
            return flux
        return ((flux - found.axis_flux) / (found.edge_flux - found.axis_flux)).clip(0, 1)
