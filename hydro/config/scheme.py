"""The rules of the `scheme` section: which options apply together, and the default of each."""

from collections.abc import Callable

from hydro.config.kinetic import complete_kinetic_scheme
from hydro.config.scope import Scope
from hydro.config.values import Draft
from hydro.lagrangian.viscosity import VISCOSITIES
from hydro.numerics.integrators import ONE_STAGE
from hydro.numerics.reconstruction import RECONSTRUCTIONS
from hydro.numerics.riemann import DEFAULT_FLUXES, FLUXES, SPLIT_FLUX
from hydro.problem.complaints import Complaints
from hydro.problem.physics import SHALLOW_WATER
from hydro.problem.scheme import CLASSIC, LAGRANGIAN_INTEGRATORS, MOVING

INCIDENTAL = {
    *("limiter", "characteristic", "flux", "integrator"),
    *("density_floor", "pressure_floor", "dual_energy", "max_alfven_speed"),
    *("order", "sharp_contacts", "low_mach"),
    *("dry_depth", "orbital_advection", "ring_average"),
}
"""Keys without which the others can still be checked against each other."""

_LAGRANGIAN = (
    "time_weight",
    "viscosity",
    "linear_viscosity",
    "quadratic_viscosity",
    "hourglass",
    "magnetic_dissipation",
)

_KINETIC = ("basis", "filter", "particles_per_cell", "shape", "quiet_start", "seed")

RuleOut = Callable[[str, str, str], None]


def complete_scheme(scheme: Draft, scope: Scope) -> Complaints:
    """Fill in the defaults that go with the method, and refuse what does not."""
    complaints: Complaints = []

    def rule_out(key: str, cause: str, mend: str) -> None:
        """An option of the file gives way to an override of its cause; others are mistakes."""
        section = "scheme" if cause in vars(scheme) else "physics"
        if getattr(scheme, key) is not None and not scope.gives_way(
            ("scheme", key), (section, cause)
        ):
            value = getattr(scheme if section == "scheme" else scope, cause, "")
            complaints.append(
                ((key,), f"does not apply with {cause} {value}".strip() + f". {mend}")
            )
        setattr(scheme, key, None)

    if scope.is_kinetic:
        scheme.method = scope.method
        complete_kinetic_scheme(scheme, rule_out)
        return complaints
    for key in _KINETIC:
        rule_out(key, "equations", "Remove it")
    for key in vars(scheme):
        moving = (
            scheme.integrator in LAGRANGIAN_INTEGRATORS
            if key == "integrator"
            else key in _LAGRANGIAN
        )
        applies = scheme.method == "ale" if key == "remap" else moving == (scheme.method in MOVING)
        if scheme.method in CLASSIC:
            applies = key == "quadratic_viscosity"
        if key != "method" and not applies:
            rule_out(key, "method", "Remove it")
    if scope.equations != SHALLOW_WATER:
        rule_out("dry_depth", "equations", "Remove it")
    if scope.is_liquid:
        _complete_liquid(scheme, scope, rule_out)
    elif scheme.method in MOVING:
        _complete_lagrangian(scheme, scope, rule_out)
    elif scheme.method == "eulerian":
        _complete_eulerian(scheme, scope, rule_out)
    if scheme.order not in (None, 2, 4):
        complaints.append((("order",), "must be 2 or 4"))
    if (scheme.dual_energy or 0) >= 1:
        complaints.append((("dual_energy",), "is a fraction of the energy, so below 1: try 0.001"))
    if not 0.5 <= (scheme.time_weight or 1) <= 1:
        complaints.append((("time_weight",), "must be from 0.5 to 1"))
    if scheme.hourglass is not None and len(scope.coordinates) == 1:
        complaints.append((("hourglass",), "a line of cells has no hourglass mode. Remove it"))
    return complaints


def _complete_liquid(scheme: Draft, scope: Scope, rule_out: RuleOut) -> None:
    for key in vars(scheme).keys() - {
        "method",
        "reconstruction",
        "limiter",
        "integrator",
        "dry_depth",
    }:
        rule_out(key, "equations", "Remove it")
    is_shallow = scope.equations == SHALLOW_WATER
    if is_shallow and scheme.reconstruction in ("ppm", "weno5"):
        rule_out("reconstruction", "equations", "Use muscl")
    if scheme.integrator not in (("hancock",) if is_shallow else ("rk2", "rk3")):
        rule_out("integrator", "equations", f"Use {'hancock' if is_shallow else 'rk3 or rk2'}")
    default = "muscl" if is_shallow or scheme.limiter else "ppm"
    scheme.reconstruction = scheme.reconstruction or default
    scheme.integrator = scheme.integrator or ("hancock" if is_shallow else "rk3")
    _complete_limiter(scheme, rule_out)


def _complete_limiter(scheme: Draft, rule_out: RuleOut) -> None:
    if scheme.reconstruction == "muscl":
        scheme.limiter = scheme.limiter or "mc"
    else:
        rule_out("limiter", "reconstruction", "Remove it, or use muscl")


def _complete_lagrangian(scheme: Draft, scope: Scope, rule_out: RuleOut) -> None:
    scheme.viscosity = scheme.viscosity or "limited"
    if scheme.method == "ale":
        scheme.remap = scheme.remap or "as_needed"
    if scope.radiates and scheme.integrator == "explicit":
        rule_out("integrator", "radiation", "Use implicit")
    scheme.integrator = scheme.integrator or ("implicit" if scope.radiates else "explicit")
    law = VISCOSITIES[scheme.viscosity]
    defaults = {"linear_viscosity": law.linear, "quadratic_viscosity": law.quadratic}
    for key in [key for key, default in defaults.items() if default is None]:
        rule_out(key, "viscosity", "Remove it")
    if scope.equations == "mhd":
        defaults["magnetic_dissipation"] = 0.0 if scheme.viscosity == "none" else 0.5
    else:
        rule_out("magnetic_dissipation", "equations", "Remove it")
    if scheme.integrator == "implicit" or scope.diffuses:
        defaults["time_weight"] = 0.5
    else:
        rule_out("time_weight", "integrator", "Remove it")
    if len(scope.coordinates) > 1:
        defaults["hourglass"] = 0.1
    for key, default in defaults.items():
        if getattr(scheme, key) is None:
            setattr(scheme, key, default)


def _complete_eulerian(scheme: Draft, scope: Scope, rule_out: RuleOut) -> None:
    is_parabolic = scheme.order == 4 or scheme.integrator == "traced"
    if is_parabolic:
        cause = "order" if scheme.order == 4 else "integrator"
        rule_out("limiter", cause, "Remove it")
        if scheme.reconstruction in ("constant", "muscl"):
            rule_out("reconstruction", cause, "Use ppm or weno5")
    scheme.reconstruction = scheme.reconstruction or ("ppm" if is_parabolic else "muscl")
    if scope.diffuses:
        scheme.diffusion = scheme.diffusion or "rkl2"
    else:
        rule_out("diffusion", "nothing that diffuses", "Remove it")
    if scheme.flux in FLUXES and scope.equations not in FLUXES[scheme.flux].equations:
        rule_out(
            "flux",
            "equations",
            f"In place of {scheme.flux} use {DEFAULT_FLUXES[scope.equations]}",
        )
    if scope.is_kinematic:
        for key in ("flux", "dual_energy", "max_alfven_speed", "orbital_advection", "low_mach"):
            rule_out(key, "frozen", "A frozen velocity needs none, so remove it")
    else:
        scheme.flux = scheme.flux or DEFAULT_FLUXES[scope.equations]
    if scope.equations != "mhd":
        rule_out("max_alfven_speed", "equations", "Remove it")
    if scope.isothermal:
        rule_out("dual_energy", "sound_speed", "Remove it")
        rule_out("pressure_floor", "sound_speed", "Use density_floor")
    elif scope.is_barotropic:
        rule_out("pressure_floor", "equation_of_state", "Use density_floor")

    _complete_limiter(scheme, rule_out)
    if scheme.reconstruction == "constant" or scope.is_kinematic:
        scheme.characteristic = scheme.characteristic or None
        rule_out(
            "characteristic", "frozen" if scope.is_kinematic else "reconstruction", "Remove it"
        )
    else:
        scheme.characteristic = bool(scheme.characteristic)

    _rule_out_accuracy(scheme, scope, rule_out)
    _complete_integrator(scheme, scope, rule_out)


def _rule_out_accuracy(scheme: Draft, scope: Scope, rule_out: RuleOut) -> None:
    """The options that lower the error, where they cannot."""
    if scheme.order == 4 and scheme.flux == SPLIT_FLUX:
        rule_out("order", "flux", f"Use {DEFAULT_FLUXES[scope.equations]}")
    if scheme.sharp_contacts and scheme.reconstruction == "constant":
        rule_out("sharp_contacts", "reconstruction", "Use muscl or ppm")
    if scheme.sharp_contacts and scheme.flux == SPLIT_FLUX:
        rule_out("sharp_contacts", "flux", f"Use {DEFAULT_FLUXES[scope.equations]}")
    if scheme.low_mach and scheme.limiter == "superbee":
        rule_out("low_mach", "limiter", "With so little dissipation it speeds vortices up. Use mc")
    if scheme.low_mach and scheme.flux not in DEFAULT_FLUXES.values():
        rule_out("low_mach", "flux", f"Use {DEFAULT_FLUXES[scope.equations]}")


def _complete_integrator(scheme: Draft, scope: Scope, rule_out: RuleOut) -> None:
    is_linear = RECONSTRUCTIONS[scheme.reconstruction].radius < 2
    single = "hancock" if is_linear else "traced"
    # A predictor turns the truncation error of div v into pressure, which damps at the speed of
    # sound, and is of second order.
    wants = {"flux": scheme.flux == SPLIT_FLUX, "low_mach": scheme.low_mach}
    wants["order"] = scheme.order == 4
    causes = [key for key, wants_stages in wants.items() if wants_stages]
    if (name := scheme.integrator) in ONE_STAGE and causes:
        rule_out("integrator", causes[0], f"In place of {name} use rk3")
    elif name in ONE_STAGE and name != single:
        rule_out("integrator", "reconstruction", f"In place of {name} use {single}, rk2 or rk3")
    elif name == "rk2" and (scheme.low_mach or wants["order"]):
        rule_out("integrator", causes[-1], "In place of rk2 use rk3")
    elif name == "rk4" and not wants["order"]:
        rule_out("integrator", "order", "rk4 needs scheme.order: 4")
    elif name == "rk4" and scope.terms:
        rule_out("integrator", scope.terms[0], "In place of rk4 use rk3")
    if wants["order"] and scope.terms:
        named = ", ".join(f"physics.{term}" for term in scope.terms)
        scope.problems.warn(
            f"scheme.order: 4 is for the ideal fluxes alone. With {named} the order is 2"
        )
    if not causes and (is_linear or scheme.sharp_contacts):
        default = single
    elif wants["order"] and not scope.terms:
        default = "rk4"
    else:
        default = "rk2" if is_linear and causes == ["flux"] else "rk3"
    scheme.integrator = scheme.integrator or default
