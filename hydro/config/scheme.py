"""The `scheme` section: which options apply together, and the default of each."""

from typing import Annotated, ClassVar

from hydro.config.scope import Scope
from hydro.config.values import Complaints, Flag, Positive, Section, choice
from hydro.eulerian.fluxes import FLUXES, SPLIT_FLUX
from hydro.eulerian.integrators import INTEGRATORS
from hydro.eulerian.limiters import LIMITERS
from hydro.eulerian.reconstruction import RECONSTRUCTIONS


class Scheme(Section):
    """The numerical method."""

    method: Annotated[str, choice("method", ["eulerian"])] = "eulerian"
    reconstruction: Annotated[str, choice("reconstruction", RECONSTRUCTIONS)] = "muscl"
    limiter: Annotated[str | None, choice("limiter", LIMITERS)] = None
    characteristic: Flag | None = None
    flux: Annotated[str, choice("flux", [*FLUXES, SPLIT_FLUX])] = "hllc"
    integrator: Annotated[str | None, choice("integrator", INTEGRATORS)] = None
    density_floor: Positive | None = None
    pressure_floor: Positive | None = None

    incidental: ClassVar = {
        "limiter",
        "characteristic",
        "flux",
        "integrator",
        "density_floor",
        "pressure_floor",
    }

    def complete(self, scope: Scope) -> Complaints:
        complaints: Complaints = []

        def rule_out(key: str, cause: str, mend: str) -> None:
            """An option of the file gives way to an override of its cause; others are mistakes."""
            if getattr(self, key) is not None and not scope.gives_way(("scheme",), key, cause):
                message = f"does not apply with {cause} '{getattr(self, cause)}'. {mend}"
                complaints.append(((key,), message))
            setattr(self, key, None)

        if self.reconstruction == "muscl":
            self.limiter = self.limiter or "mc"
        else:
            rule_out("limiter", "reconstruction", "Remove it, or use muscl")
        if self.reconstruction == "constant":
            self.characteristic = self.characteristic or None
            rule_out("characteristic", "reconstruction", "Remove it")
        else:
            self.characteristic = bool(self.characteristic)

        high_order = RECONSTRUCTIONS[self.reconstruction].radius > 1
        if self.integrator == "hancock" and (high_order or self.flux == SPLIT_FLUX):
            cause = "reconstruction" if high_order else "flux"
            rule_out("integrator", cause, "In place of hancock use rk2 or rk3")
        default = "rk3" if high_order else "rk2" if self.flux == SPLIT_FLUX else "hancock"
        self.integrator = self.integrator or default
        return complaints
