"""The `scheme` section: which options apply together, and the default of each."""

from typing import Annotated, ClassVar

from hydro.config.scope import Scope
from hydro.config.values import Complaints, Flag, Positive, Section, choice
from hydro.eulerian.fluxes import DEFAULT_FLUXES, FLUXES, SPLIT_FLUX
from hydro.eulerian.integrators import INTEGRATORS
from hydro.eulerian.limiters import LIMITERS
from hydro.eulerian.reconstruction import RECONSTRUCTIONS


class Scheme(Section):
    """The numerical method."""

    method: Annotated[str, choice("method", ["eulerian"])] = "eulerian"
    reconstruction: Annotated[str, choice("reconstruction", RECONSTRUCTIONS)] = "muscl"
    limiter: Annotated[str | None, choice("limiter", LIMITERS)] = None
    characteristic: Flag | None = None
    flux: Annotated[str | None, choice("flux", [*FLUXES, SPLIT_FLUX])] = None
    integrator: Annotated[str | None, choice("integrator", INTEGRATORS)] = None
    density_floor: Positive | None = None
    pressure_floor: Positive | None = None
    dual_energy: Positive | None = None
    max_alfven_speed: Positive | None = None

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
        return RECONSTRUCTIONS[self.reconstruction].radius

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
        if (self.dual_energy or 0) >= 1:
            complaints.append(
                (("dual_energy",), "is a fraction of the energy, so below 1: try 0.001")
            )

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
        return complaints
