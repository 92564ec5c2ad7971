"""The `scheme` section. A key that does not apply to the method is None."""

from dataclasses import dataclass

from hydro.formulas.dimensions import DENSITY, LENGTH, PRESSURE, SPEED
from hydro.numerics.integrators import INTEGRATORS
from hydro.numerics.limiters import LIMITERS
from hydro.numerics.reconstruction import RECONSTRUCTIONS
from hydro.numerics.riemann import FLUXES, SPLIT_FLUX
from hydro.problem.keys import Choice, Kind, key

CLASSIC = ("lax", "lax_wendroff", "maccormack")
MOVING = ("lagrangian", "ale")
METHODS = ("eulerian", *MOVING, *CLASSIC, "semi_lagrangian", "spectral", "particles")
LAGRANGIAN_INTEGRATORS = ("explicit", "implicit")


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """The numerical method."""

    method: str = key(
        Choice("method", METHODS),
        "each has its own options. Three after `ale` are for teaching; the last three are kinetic",
        "eulerian",
    )
    reconstruction: str | None = key(
        Choice("reconstruction", RECONSTRUCTIONS),
        "by default `muscl`, or for incompressible flow `ppm`",
    )
    limiter: str | None = key(Choice("limiter", LIMITERS), "for `muscl`; by default `mc`")
    characteristic: bool | None = key(
        Kind.FLAG, "reconstruct wave strengths, not the fields; by default false"
    )
    flux: str | None = key(
        Choice("flux", [*FLUXES, SPLIT_FLUX]), "by default `hllc` for gas and `hlld` for MHD"
    )
    integrator: str | None = key(
        Choice("integrator", [*INTEGRATORS, *LAGRANGIAN_INTEGRATORS]),
        "all but the last two are Eulerian; the default goes with the scheme",
    )
    order: int | None = key(Kind.COUNT, "2, the default; or 4, on equal Cartesian cells")
    sharp_contacts: bool | None = key(
        Kind.FLAG, "contacts and the edges of tracers stay narrow; by default false"
    )
    low_mach: bool | None = key(
        Kind.FLAG, "dissipation scales with the flow's speed, not with sound's; by default false"
    )
    density_floor: float | None = key(
        Kind.POSITIVE, "by default 1e-12 of the least initial density", unit=DENSITY
    )
    pressure_floor: float | None = key(
        Kind.POSITIVE, "by default 1e-20 of the least initial pressure", unit=PRESSURE
    )
    dry_depth: float | None = key(
        Kind.POSITIVE,
        "shallow water that is thinner is at rest; by default 1e-8 of the greatest initial depth",
        unit=LENGTH,
    )
    dual_energy: float | None = key(
        Kind.POSITIVE, "the thermal fraction below which entropy gives the pressure"
    )
    max_alfven_speed: float | None = key(
        Kind.POSITIVE, "mass is added where B/√ρ would exceed it", unit=SPEED
    )
    diffusion: str | None = key(
        Choice("way to diffuse", ["rkl2", "explicit"]), "on a fixed mesh; by default `rkl2`"
    )
    orbital_advection: bool | None = key(
        Kind.FLAG, "the mean rotation or shear does not limit the step; by default false"
    )
    ring_average: bool | None = key(
        Kind.FLAG, "the narrow cells round an axis or pole are joined; by default true"
    )
    time_weight: float | None = key(
        Kind.POSITIVE, "of Lagrangian implicit steps, from 0.5 (the default) to 1"
    )
    viscosity: str | None = key(
        Kind.ARTIFICIAL_VISCOSITY, "artificial, Lagrangian; by default `limited`"
    )
    linear_viscosity: float | None = key(Kind.NOT_NEGATIVE, "its linear coefficient")
    quadratic_viscosity: float | None = key(
        Kind.NOT_NEGATIVE, "its quadratic one; the teaching schemes take it too"
    )
    hourglass: float | None = key(Kind.NOT_NEGATIVE, "Lagrangian, in 2-D and 3-D; by default 0.1")
    magnetic_dissipation: float | None = key(Kind.NOT_NEGATIVE, "Lagrangian; by default 0.5")
    remap: str | None = key(
        Choice("time to remap", ["as_needed", "every_step"]), "for `ale`; by default `as_needed`"
    )

    basis: str | None = key(
        Choice("basis", ["fourier", "hermite"]),
        "of the velocity, for `spectral`; by default the first",
    )
    filter: float | None = key(Kind.NOT_NEGATIVE, "its strength against recurrence; by default 1")
    particles_per_cell: int | None = key(
        Kind.COUNT, "of each species, for `particles`; by default 2048, or in a plane 64"
    )
    shape: int | None = key(Kind.COUNT, "their order, from 1 to 3; by default 2")
    quiet_start: bool | None = key(Kind.FLAG, "they start evenly spread; by default true")
    seed: int | None = key(Kind.WHOLE, "of their places otherwise; by default 0")

    @property
    def is_moving(self) -> bool:
        """Whether the mesh moves."""
        return self.method in MOVING

    @property
    def radius(self) -> int:
        """The cells that the reconstruction reads on each side."""
        return RECONSTRUCTIONS[str(self.reconstruction)].radius
