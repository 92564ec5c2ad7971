"""The `scheme` section: which options apply together, and the default of each."""

from collections.abc import Callable
from typing import Annotated, ClassVar

from hydro.config.scope import CLASSIC, METHODS, Scope
from hydro.config.values import Complaints, Flag, NonNegative, Positive, Section, choice
from hydro.eulerian.fluxes import DEFAULT_FLUXES, FLUXES, SPLIT_FLUX
from hydro.eulerian.integrators import INTEGRATORS
from hydro.eulerian.limiters import LIMITERS
from hydro.eulerian.reconstruction import RECONSTRUCTIONS
from hydro.lagrangian.viscosity import VISCOSITIES

_STEPPERS = ("explicit", "implicit")
_LAGRANGIAN = (
    "time_weight",
    "viscosity",
    "linear_viscosity",
    "quadratic_viscosity",
    "hourglass",
    "magnetic_dissipation",
)

RuleOut = Callable[[str, str, str], None]


class Scheme(Section):
    """The numerical method."""

    method: Annotated[str, choice("method", METHODS)] = "eulerian"
    reconstruction: Annotated[str | None, choice("reconstruction", RECONSTRUCTIONS)] = None
    limiter: Annotated[str | None, choice("limiter", LIMITERS)] = None
    characteristic: Flag | None = None
    flux: Annotated[str | None, choice("flux", [*FLUXES, SPLIT_FLUX])] = None
    integrator: Annotated[str | None, choice("integrator", [*INTEGRATORS, *_STEPPERS])] = None
    density_floor: Positive | None = None
    pressure_floor: Positive | None = None
    dual_energy: Positive | None = None
    max_alfven_speed: Positive | None = None
    diffusion: Annotated[str | None, choice("way to diffuse", ["rkl2", "explicit"])] = None
    time_weight: Positive | None = None
    viscosity: Annotated[str | None, choice("viscosity", VISCOSITIES)] = None
    linear_viscosity: NonNegative | None = None
    quadratic_viscosity: NonNegative | None = None
    hourglass: NonNegative | None = None
    magnetic_dissipation: NonNegative | None = None

    incidental: ClassVar = {
        "limiter",
        "characteristic",
        "flux",
        "integrator",
        "density_floor",
        "pressure_floor",
        "dual_energy",
        "max_alfven_speed",
    }

    @property
    def radius(self) -> int:
        """The cells that the reconstruction reads on each side."""
        return RECONSTRUCTIONS[str(self.reconstruction)].radius

    def complete(self, scope: Scope) -> Complaints:
        complaints: Complaints = []

        def rule_out(key: str, cause: str, mend: str) -> None:
            """An option of the file gives way to an override of its cause; others are mistakes."""
            section = "scheme" if cause in type(self).model_fields else "physics"
            if getattr(self, key) is not None and not scope.gives_way(
                ("scheme", key), (section, cause)
            ):
                value = getattr(self if section == "scheme" else scope, cause, "")
                complaints.append(
                    ((key,), f"does not apply with {cause} {value}".strip() + f". {mend}")
                )
            setattr(self, key, None)

        for key in type(self).model_fields:
            moving = self.integrator in _STEPPERS if key == "integrator" else key in _LAGRANGIAN
            applies = moving == (self.method == "lagrangian")
            if self.method in CLASSIC:
                applies = key == "quadratic_viscosity"
            if key != "method" and not applies:
                rule_out(key, "method", "Remove it")
        if self.method == "lagrangian":
            self._complete_lagrangian(scope, rule_out)
        elif self.method == "eulerian":
            self._complete_eulerian(scope, rule_out)
        if (self.dual_energy or 0) >= 1:
            complaints.append(
                (("dual_energy",), "is a fraction of the energy, so below 1: try 0.001")
            )
        if not 0.5 <= (self.time_weight or 1) <= 1:
            complaints.append((("time_weight",), "must be from 0.5 to 1"))
        if self.hourglass is not None and len(scope.coordinates) == 1:
            complaints.append((("hourglass",), "a line of cells has no hourglass mode. Remove it"))
        return complaints

    def _complete_lagrangian(self, scope: Scope, rule_out: RuleOut) -> None:
        self.viscosity = self.viscosity or "limited"
        if scope.radiates and self.integrator == "explicit":
            rule_out("integrator", "radiation", "Use implicit")
        self.integrator = self.integrator or ("implicit" if scope.radiates else "explicit")
        law = VISCOSITIES[self.viscosity]
        defaults = {"linear_viscosity": law.linear, "quadratic_viscosity": law.quadratic}
        for key in [key for key, default in defaults.items() if default is None]:
            rule_out(key, "viscosity", "Remove it")
        if scope.equations == "mhd":
            defaults["magnetic_dissipation"] = 0.0 if self.viscosity == "none" else 0.5
        else:
            rule_out("magnetic_dissipation", "equations", "Remove it")
        if self.integrator == "implicit" or scope.diffuses:
            defaults["time_weight"] = 0.5
        else:
            rule_out("time_weight", "integrator", "Remove it")
        if len(scope.coordinates) > 1:
            defaults["hourglass"] = 0.1
        for key, default in defaults.items():
            if getattr(self, key) is None:
                setattr(self, key, default)

    def _complete_eulerian(self, scope: Scope, rule_out: RuleOut) -> None:
        self.reconstruction = self.reconstruction or "muscl"
        if scope.diffuses:
            self.diffusion = self.diffusion or "rkl2"
        else:
            rule_out("diffusion", "no viscosity, conductivity or resistivity", "Remove it")
        if self.flux in FLUXES and scope.equations not in FLUXES[self.flux].equations:
            rule_out(
                "flux",
                "equations",
                f"In place of {self.flux} use {DEFAULT_FLUXES[scope.equations]}",
            )
        self.flux = self.flux or DEFAULT_FLUXES[scope.equations]
        if scope.equations != "mhd":
            rule_out("max_alfven_speed", "equations", "Remove it")
        if scope.isothermal:
            rule_out("dual_energy", "sound_speed", "Remove it")
            rule_out("pressure_floor", "sound_speed", "Use density_floor")

        if self.reconstruction == "muscl":
            self.limiter = self.limiter or "mc"
        else:
            rule_out("limiter", "reconstruction", "Remove it, or use muscl")
        if self.reconstruction == "constant":
            self.characteristic = self.characteristic or None
            rule_out("characteristic", "reconstruction", "Remove it")
        else:
            self.characteristic = bool(self.characteristic)

        high_order = self.radius > 1
        if self.integrator == "hancock" and (high_order or self.flux == SPLIT_FLUX):
            cause = "reconstruction" if high_order else "flux"
            rule_out("integrator", cause, "In place of hancock use rk2 or rk3")
        default = "rk3" if high_order else "rk2" if self.flux == SPLIT_FLUX else "hancock"
        self.integrator = self.integrator or default
