"""What does not go with an equation of state, or with materials."""

from typing import Any

from hydro.formulas.expression import specials_of
from hydro.numerics.riemann import DEFAULT_FLUXES, FLUXES
from hydro.physics.eos import EQUATIONS_OF_STATE
from hydro.problem.complaints import Complaints
from hydro.problem.setup import Setup


def unsupported_matter(setup: Setup) -> Complaints:
    """A complaint for each key that does not go with the setup's matter."""
    physics, scheme = setup.physics, setup.scheme
    added = sorted(physics.added.keys() & EQUATIONS_OF_STATE)
    on_fixed_mesh = bool(physics.materials) and scheme.method == "eulerian"
    rules: list[tuple[str, Any, str]] = []
    if added or on_fixed_mesh or not physics.differs_in_gamma_alone:
        cause = (
            added[0] if added else "equation_of_state" if physics.equation_of_state else "materials"
        )
        ideal_only = {
            "physics.radiation": physics.radiation and not physics.has_light,
            "physics.two_temperature": physics.two_temperature,
            "scheme.flux": scheme.flux in FLUXES and FLUXES[scheme.flux].needs_ideal_gas,
            "scheme.dual_energy": scheme.dual_energy,
            "exact": setup.exact in ("sedov", "noh"),
        }
        message = f"this needs an ideal gas, so it does not go with {cause}"
        rules += [(key, given, message) for key, given in ideal_only.items()]
    if physics.materials:
        rules.append(
            (
                "physics.materials",
                not physics.eos.has_energy,
                "do not go with a gas that has no energy",
            )
        )
        rules.append(
            (
                "physics.materials",
                added and scheme.method != "lagrangian",
                f"do not go with {added and added[0]} where they can share a cell",
            )
        )
    if not physics.eos.has_energy and scheme.is_moving:
        for name in ("sources", "damping", "resistivity"):
            rules.append(
                (
                    f"physics.{name}",
                    physics.given(name),
                    "with barotropic matter, it needs scheme.method: eulerian",
                )
            )
    if on_fixed_mesh:
        rules += _on_fixed_mesh(setup)
    return [(tuple(key.split(".")), message) for key, is_broken, message in rules if is_broken]


def _on_fixed_mesh(setup: Setup) -> list[tuple[str, Any, str]]:
    physics, scheme, materials = setup.physics, setup.scheme, setup.physics.materials or {}
    mixing = {
        "physics.sources.mass": "mass" in (physics.sources or ()),
        **{
            f"physics.{n}": physics.given(n)
            for n in ("damping", "frozen", "shearing_box", "python_source")
        },
        **{
            f"scheme.{n}": getattr(scheme, n)
            for n in ("orbital_advection", "max_alfven_speed", "ring_average")
        },
    }
    rules = [
        (key, given, "does not go with materials on a fixed mesh") for key, given in mixing.items()
    ]
    default = DEFAULT_FLUXES[physics.equations]
    smears = scheme.flux not in (default, "godunov", None)
    rules.append(("scheme.flux", smears, f"would smear the interfaces of materials. Use {default}"))
    has_inflow = any(
        part.state for pair in setup.mesh.sides for side in pair for part in side.parts
    )
    for name, material in materials.items():
        is_free = f"fraction_{name}" in setup.fractions and name not in setup.initial.tracers
        is_random = any(not one.in_kernels for one in specials_of(material.where.tree))
        rules += [
            (
                f"physics.materials.{name}",
                not is_free,
                f"needs a name of letters, digits and _. No tracer may have it or fraction_{name}",
            ),
            (
                f"physics.materials.{name}.where",
                is_random and has_inflow,
                "says what flows in at a state side, where a random field is not known",
            ),
        ]
    return rules
