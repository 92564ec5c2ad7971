"""The keys of radiation and of the laser, and what does not go with them."""

from collections.abc import Mapping
from typing import Any

from hydro.config.fields import read_fields, read_formula
from hydro.config.scope import Scope
from hydro.config.values import Draft
from hydro.formulas.dimensions import ENERGY, LENGTH, TEMPERATURE, TIME
from hydro.formulas.expression import Constant, Formula
from hydro.lagrangian.polar import fan_of
from hydro.problem.complaints import Complaints
from hydro.problem.setup import Setup


def read_outside(raw: Any, scope: Scope) -> dict[str, tuple[Formula | None, ...]]:
    """By axis, one temperature for both sides or one for each."""

    def read(value: Any, _: str) -> tuple[Formula | None, ...]:
        pair = value if isinstance(value, list | tuple) else [value, value]
        if len(pair) != 2 or any(isinstance(one, Mapping) for one in pair):
            raise ValueError("give one temperature for both sides, or two as [lower, upper]")
        variables = *scope.coordinates, "t"
        return tuple(
            None if one is None else read_formula(one, scope, variables, unit=TEMPERATURE)
            for one in pair
        )

    return read_fields(raw, scope.coordinates, read)


def complete_radiation(radiation: Draft, scope: Scope) -> Complaints:
    """Diffusion needs an opacity and c. With units, the constants have their true values."""
    opacity = radiation.opacity or radiation.planck_opacity
    if scope.units:
        radiation.a = radiation.a or scope.units.constant("a_rad")[0]
        radiation.c = radiation.c or (opacity and scope.units.constant("c")[0])
    if not radiation.a:
        return [(("a",), "this key is required")]
    if radiation.planck_opacity:
        radiation.limiter = radiation.limiter or "levermore_pomraning"
    elif idle := [key for key in ("limiter", "outside") if getattr(radiation, key)]:
        return [((key,), "has no effect without planck_opacity") for key in idle]
    return [((), "give both c and an opacity, or neither")] * (
        (radiation.c is None) != (opacity is None)
    )


def read_power(raw: Any, scope: Scope) -> Formula:
    """Round a cylinder it is for each unit of length."""
    is_sphere = scope.geometry == "spherical" or scope.coordinates == ("r", "z")
    return read_formula(raw, scope, ("t", "angle"), unit=ENERGY / TIME / LENGTH ** (not is_sphere))


def read_intensity(raw: Any, scope: Scope) -> Formula:
    """That of a parallel beam."""
    return read_formula(raw, scope, ("t", *scope.coordinates), unit=ENERGY / TIME / LENGTH**2)


def complete_laser(laser: Draft, scope: Scope) -> Complaints:
    """It has one kind of beam."""
    laser.coulomb_logarithm = laser.coulomb_logarithm or Formula("5", Constant(5.0), frozenset())
    if (laser.power is None) == (laser.intensity is None):
        return [((), "give either the power of light that converges, or the intensity of a beam")]
    idle = [key for key in ("axis", "side") if laser.power and getattr(laser, key)]
    return [((key,), "has no effect on light that converges. Remove it") for key in idle]


def unsupported_light(setup: Setup) -> Complaints:
    """A complaint for each key that is given where it cannot work."""
    physics, mesh, scheme = setup.physics, setup.mesh, setup.scheme
    rules: list[tuple[str, Any, str]] = []
    if physics.has_light:
        others = {
            "mesh.refinement": mesh.refinement,
            "mesh.bodies": mesh.bodies,
            "physics.shearing_box": physics.shearing_box,
            "physics.tracer_diffusivity": physics.tracer_diffusivity,
            "physics.sources.mass": "mass" in (physics.sources or ()),
            "physics.damping": physics.damping,
            "physics.python_source": physics.python_source,
            "physics.frozen": "temperature" in (physics.frozen or ()),
            "scheme.orbital_advection": scheme.orbital_advection,
            "scheme.max_alfven_speed": scheme.max_alfven_speed,
            "scheme.integrator": scheme.integrator == "implicit",
        }
        rules += [
            (key, given, "does not go with radiation that has a planck_opacity")
            for key, given in others.items()
        ]
        rules.append(
            ("physics.radiation", not physics.eos.has_energy, "needs a gas that has a temperature")
        )
        for name, pair in (physics.given("radiation").outside or {}).items():
            is_periodic = mesh.axes[name].boundary[0].traits.is_periodic
            rules.append(
                (
                    f"physics.radiation.outside.{name}",
                    is_periodic and any(pair),
                    "a periodic axis has no sides",
                )
            )
    elif physics.radiation:
        holds = (
            scheme.method == "lagrangian"
            and mesh.geometry == "spherical"
            and not physics.two_temperature
        )
        message = (
            "in equilibrium with the gas, it needs scheme.method: lagrangian, spherical geometry "
            "and one temperature. With a planck_opacity it has its own energy, on any mesh"
        )
        rules.append(("physics.radiation", not holds, message))
        rules.append(
            ("physics.saturation", physics.saturation, "does not go with radiation in equilibrium")
        )
    if laser := physics.laser:
        converges = bool(fan_of(mesh)) or (mesh.r and len(mesh.axes) == 1)
        axis = laser.axis or next(iter(mesh.axes))
        across = {
            "t",
            *(["angle"] * bool(fan_of(mesh)) if laser.power else mesh.axes.keys() - {axis}),
        }
        formula, kind = (laser.power, "power") if laser.power else (laser.intensity, "intensity")
        assert formula is not None
        rules += [
            ("physics.laser", not scheme.is_moving, "needs scheme.method: lagrangian or ale"),
            ("physics.laser", len(mesh.axes) == 3, "works in one and two dimensions"),
            (
                "physics.laser",
                not (setup.units and setup.has_temperature),
                "needs `units`, and physics.mean_molecular_weight",
            ),
            ("physics.laser", not physics.eos.has_energy, "needs a gas that has a temperature"),
            (
                "physics.laser.power",
                laser.power and not converges,
                "is for a sphere, a cylinder or a polar mesh. Give the intensity",
            ),
            (
                "physics.laser.intensity",
                laser.intensity and converges,
                "is for a parallel beam. On this mesh give the power",
            ),
            (
                "physics.laser.axis",
                laser.intensity and (axis not in mesh.axes or axis == "r"),
                "must be a straight axis of the mesh",
            ),
            (
                "physics.laser.axis",
                laser.intensity
                and axis in mesh.axes
                and mesh.axes[axis].boundary[0].traits.is_periodic,
                "is periodic, so light cannot enter",
            ),
            (
                f"physics.laser.{kind}",
                formula.variables - across,
                f"on this mesh it may depend on {' and '.join(sorted(across))} alone",
            ),
        ]
    return [(tuple(key.split(".")), message) for key, is_broken, message in rules if is_broken]
