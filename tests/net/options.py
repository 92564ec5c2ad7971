"""The options of a setup, the combinations that are refused, and draws in which all pairs meet.

A new option gets a row in `OPTIONS`, its refusals in `REFUSED`, and its keys in `problems.py`.
"""

from net.pairs import Net

from hydro.lagrangian.viscosity import VISCOSITIES
from hydro.numerics.integrators import INTEGRATORS, ONE_STAGE
from hydro.numerics.limiters import LIMITERS
from hydro.numerics.reconstruction import RECONSTRUCTIONS
from hydro.numerics.riemann import FLUXES, SPLIT_FLUX
from hydro.problem.scheme import CLASSIC, MOVING

LINES = ("x", "cylinder", "ring", "sphere", "shell")
CARTESIAN, CYLINDRICAL, SPHERICAL = ("x", "xy", "xyz"), ("cylinder", "ring", "rz"), LINES[3:]
ANGULAR = {
    "disc": ("cylindrical", "r", "phi"),
    "barrel": ("cylindrical", "r", "phi", "z"),
    "meridian": ("spherical", "r", "theta"),
    "globe": ("spherical", "r", "theta", "phi"),
}
"""A barrel has its axis, and a meridian its centre. Periodic sides make angles whole."""
ORBITING = ("disc", "barrel", "globe")
MESHES = (*CARTESIAN, *CYLINDRICAL, *SPHERICAL, *ANGULAR)
SURFACES = ("piston", "pressure", "vacuum")
ON = (True,)

# None leaves an option out. Those that others depend on come first.
OPTIONS = {
    "method": ("eulerian", "lagrangian", "ale", *CLASSIC),
    "equations": ("euler", "mhd"),
    "mesh": MESHES,
    "isothermal": (None, True, "local"),
    "boundary": (
        *("periodic", "outflow", "wall", "symmetry", "fixed", "state", "nozzle"),
        *("diode", "no_slip", "temperature", *SURFACES),
    ),
    "other_sides": (None, "periodic", "wall", "outflow", "state"),
    "frame": (None, "turning", "shearing"),
    "orbital_advection": (None, True),
    "spacing": (None, True),
    "centres": (None, "midpoints"),
    "ring_average": (None, "off"),
    "refinement": (None, "patch", "moving_patch"),
    "viscosity": (None, True),
    "conductivity": (None, True),
    "resistivity": (None, True),
    "parallel_conductivity": (None, True),
    "saturation": (None, True),
    "ambipolar_diffusivity": (None, True),
    "hall_diffusivity": (None, True),
    "reconstruction": (None, *RECONSTRUCTIONS),
    "flux": (None, *FLUXES, SPLIT_FLUX),
    "integrator": (None, *INTEGRATORS, "explicit", "implicit"),
    "limiter": (None, *LIMITERS),
    "characteristic": (None, True),
    "order": (None, "fourth"),
    "sharp_contacts": (None, True),
    "low_mach": (None, True),
    "gravity": (None, True, "swinging"),
    "self_gravity": (None, True),
    "rotation": (None, True),
    "cooling": (None, True, "tabulated"),
    "tracers": (None, True),
    "dual_energy": (None, True),
    "max_alfven_speed": (None, True),
    "diffusion": (None, "explicit"),
    "source": (None, True),
    "artificial_viscosity": (None, *VISCOSITIES),
    "materials": (None, True, "real"),
    "matter": (None, "formulas", "table", "stiffened", "barotropic"),
    "bodies": (None, "where", "distance"),
    "distortion": (None, True),
    "two_temperature": (None, True),
    "radiation": (None, True, "own"),
    "remap": (None, "every_step"),
    "table": (None, True),
    "units": (None, "cgs", "si"),
    "laser": (None, True),
    "temperature_floor": (None, True),
    "cooling_limit": (None, True),
    "tracer_diffusivity": (None, True),
    "sources": (None, "forces", "wind"),
    "damping": (None, True),
    "driving": (None, True),
    "random_field": (None, True),
    "frozen": (None, "velocity", "temperature"),
    "particles": (None, "tracer", "collisionless", "point_mass", "sink"),
}


def but(option, *values):
    return tuple(value for value in OPTIONS[option] if value not in values)


def given(option):
    return {option: but(option, None)}


_MOVING, _FIXED = {"method": MOVING}, {"method": but("method", *MOVING)}
_UNMAPPED, _REMAPPED, _OWN_LIGHT = (
    {"method": ("lagrangian",)},
    {"method": ("ale",)},
    {"radiation": ("own",)},
)
_GAS, _PLANES = {"equations": ("euler",)}, {"mesh": but("mesh", *LINES)}
_EULERIAN_ONLY = ("reconstruction", "flux", "limiter", "characteristic", "dual_energy", "diffusion")
_EULERIAN_ONLY += ("order", "sharp_contacts", "low_mach")
_EULERIAN_ONLY += ("max_alfven_speed", "isothermal", "driving", "frozen")
_EULERIAN_ONLY += ("bodies", "frame", "orbital_advection", "ring_average", "refinement")
_MAGNETISED = ("parallel_conductivity", "ambipolar_diffusivity", "hall_diffusivity")
_EULERIAN_ONLY += (*_MAGNETISED, "particles")
_NO_CONDUCTION = dict.fromkeys(("conductivity", "parallel_conductivity"), (None,))
_LAGRANGIAN_ONLY = ("artificial_viscosity", "distortion", "two_temperature", "laser")
_TERMS = ("gravity", "self_gravity", "conductivity", "resistivity", "cooling", "tracers")
_TERMS += ("temperature_floor", "sources", "damping", "viscosity", "radiation")
_NOT_KINEMATIC = (
    "flux",
    "characteristic",
    "dual_energy",
    "max_alfven_speed",
    "driving",
    "low_mach",
)
_FOURTH = given("order")
_SECOND_ORDER = ("spacing", "refinement", "bodies", "particles", "dual_energy", "materials")
_SECOND_ORDER += ("radiation", "frame", "frozen", "gravity", "self_gravity")
_ADDED = (*_TERMS[:5], *_TERMS[6:], *_MAGNETISED, "tracer_diffusivity", "driving")
"""What `rk4` does not go with."""
_CUT = {"other_sides": ("wall", "outflow", "state")}
_REAL, _COLD = given("matter"), {"matter": ("barotropic",)}
_IDEAL_ONLY = [{"radiation": ON}, given("two_temperature"), given("dual_energy")]
_THERMAL = (
    "conductivity",
    "parallel_conductivity",
    "cooling",
    "temperature_floor",
    "laser",
    "radiation",
)
_MIXED = {"method": ("eulerian",)} | given("materials")
_MIXING = ("damping", "frozen", "orbital_advection", "max_alfven_speed")
_BLIND_TO_BODIES = ("self_gravity", "driving", "frozen", "saturation", "orbital_advection")
_BLIND_TO_LIGHT = ("refinement", "bodies", "tracer_diffusivity", "damping", "source", "isothermal")
_BLIND_TO_LIGHT += ("orbital_advection", "max_alfven_speed")
POINTS = ("point_mass", "sink")
MASSIVE = ("collisionless", *POINTS)

REFUSED = [
    *({"method": but("method", "eulerian")} | given(option) for option in _EULERIAN_ONLY),
    *(_FIXED | given(option) for option in _LAGRANGIAN_ONLY),
    {"method": but("method", "lagrangian"), "radiation": ON},
    {"method": but("method", "ale")} | given("remap"),
    *(
        _REMAPPED | one
        for one in (given("self_gravity"), {"integrator": ("implicit",)}, {"boundary": ("vacuum",)})
    ),
    *(_OWN_LIGHT | given(option) for option in _BLIND_TO_LIGHT),
    *(
        _OWN_LIGHT | {key: (value,)}
        for key, value in (
            ("frame", "shearing"),
            ("sources", "wind"),
            ("frozen", "temperature"),
            ("integrator", "implicit"),
        )
    ),
    {"radiation": ON, "saturation": ON},
    {"laser": ON, "units": (None,)},
    {"laser": ON, "mesh": ("xyz",)},
    {"laser": ON, "boundary": ("periodic",)},
    {"laser": ON, "mesh": ("rz",), "other_sides": ("periodic",)},
    *({"method": CLASSIC} | given(option) for option in (*_TERMS, "integrator")),
    {"method": CLASSIC, "equations": ("mhd",)},
    {"method": CLASSIC, "mesh": but("mesh", *CARTESIAN)},
    _FIXED | {"boundary": SURFACES},
    _FIXED | {"integrator": ("explicit", "implicit")},
    _FIXED | {"boundary": ("no_slip",), "viscosity": (None,)},
    _MOVING | {"integrator": tuple(INTEGRATORS)},
    _MOVING | {"mesh": tuple(ANGULAR)},
    {"method": CLASSIC, "spacing": ON},
    {"frame": ("turning",), "mesh": SPHERICAL},
    {"frame": ("turning",), "frozen": ("velocity",)},
    {"frame": ("shearing",), "mesh": but("mesh", *CARTESIAN)},
    {"frame": ("shearing",), "boundary": ("periodic",), "mesh": ("xy", "xyz")} | _CUT,
    *({"frame": ("shearing",), one: ON} for one in ("driving", "self_gravity")),
    {"orbital_advection": ON, "mesh": CARTESIAN, "frame": (None, "turning")},
    {"orbital_advection": ON, "mesh": SPHERICAL},
    {"orbital_advection": ON, "mesh": ("xy", "xyz", *ORBITING)} | _CUT,
    given("frozen") | {"orbital_advection": ON},
    given("centres") | {"mesh": ("meridian", "globe")},
    given("refinement") | given("orbital_advection"),
    {"spacing": ON, "driving": ON},
    _UNMAPPED | _PLANES | {"boundary": ("nozzle",)},
    {"mesh": CYLINDRICAL, "rotation": ON, "integrator": ("implicit",)},
    _MOVING | {"source": ON},
    _MOVING | {"mesh": ("xyz",), "resistivity": ON},
    _MOVING | {"self_gravity": ON, "mesh": but("mesh", *SPHERICAL)},
    _PLANES | {"integrator": ("implicit",)},
    *(_GAS | {option: ON} for option in ("resistivity", *_MAGNETISED)),
    _NO_CONDUCTION | {"saturation": ON},
    given("isothermal") | {"parallel_conductivity": ON},
    _GAS | {"max_alfven_speed": ON},
    _GAS | {"flux": ("hlld",)},
    _GAS | {"boundary": ("vacuum",)},
    {"equations": ("mhd",), "flux": ("hllc", "godunov")},
    {"equations": ("mhd",), "mesh": SPHERICAL},
    {"boundary": ("periodic",), "mesh": but("mesh", *CARTESIAN)},
    {"boundary": ("vacuum",), "mesh": but("mesh", "cylinder", "ring")},
    {"boundary": ("temperature",)} | _NO_CONDUCTION | {"radiation": (None,)},
    *(given("isothermal") | given(option) for option in ("conductivity", "cooling", "dual_energy")),
    given("isothermal") | {"temperature_floor": ON},
    {"method": but("method", "eulerian", "ale"), "boundary": ("diode",)},
    _MOVING | {"sources": ("wind",)},
    {"cooling_limit": ON, "cooling": (None,)},
    {"tracer_diffusivity": ON, "tracers": (None,)},
    {"driving": ON, "mesh": but("mesh", *CARTESIAN)},
    given("frozen") | {"source": ON},
    *({"frozen": ("velocity",)} | given(one) for one in (*_NOT_KINEMATIC, *_TERMS[:2])),
    {"self_gravity": ON, "mesh": ORBITING, "other_sides": ("outflow", "state")},
    *(given("particles") | one for one in (given("bodies"), {"frame": ("shearing",)})),
    {"particles": MASSIVE, "frozen": ("velocity",)},
    {"particles": ("sink",), "frozen": ("temperature",)},
    {"particles": POINTS, "mesh": ("x", "cylinder", "ring")},
    {"particles": POINTS, "mesh": ("xy", "disc"), "self_gravity": ON},
    {"radiation": ON, "mesh": but("mesh", *SPHERICAL)},
    {"radiation": ON, "two_temperature": ON},
    {"radiation": ON, "integrator": ("explicit",)},
    given("limiter") | {"reconstruction": but("reconstruction", None, "muscl")},
    {"characteristic": ON, "reconstruction": ("constant",)},
    {"integrator": ("hancock",), "reconstruction": ("ppm", "weno5")},
    {"integrator": ("traced",), "reconstruction": ("constant", "muscl")},
    given("limiter") | {"integrator": ("traced",)},
    {"integrator": ONE_STAGE, "flux": (SPLIT_FLUX,)},
    *({"integrator": (*ONE_STAGE, "rk2")} | given(option) for option in ("order", "low_mach")),
    {"integrator": ("rk4",), "order": (None,)},
    *({"integrator": ("rk4",)} | given(option) for option in _ADDED),
    *(_FOURTH | given(option) for option in (*_SECOND_ORDER, "limiter")),
    _FOURTH | {"reconstruction": ("constant", "muscl")},
    _FOURTH | {"mesh": but("mesh", *CARTESIAN)},
    _FOURTH | {"matter": but("matter", None, "stiffened")},
    _FOURTH | {"isothermal": ("local",)},
    *(given(option) | {"flux": (SPLIT_FLUX,)} for option in ("order", "sharp_contacts")),
    {"sharp_contacts": ON, "reconstruction": ("constant",)},
    {"sharp_contacts": ON, "radiation": ("own",)},
    {"low_mach": ON, "flux": but("flux", None, "hllc", "hlld")},
    {"low_mach": ON, "limiter": ("superbee",)},
    *({"method": CLASSIC} | given(option) for option in ("matter", "materials")),
    *(_REAL | one for one in (*_IDEAL_ONLY, given("isothermal"))),
    *({"materials": ("real",)} | one for one in _IDEAL_ONLY),
    _REAL | {"flux": ("godunov",)},
    *(_COLD | given(option) for option in (*_THERMAL, "materials")),
    *(_COLD | _MOVING | given(option) for option in ("sources", "damping", "resistivity")),
    given("isothermal") | given("materials"),
    *(_MIXED | given(option) for option in (*_MIXING, "dual_energy", "source")),
    _MIXED | {"flux": but("flux", None, "hllc", "hlld")},
    _MIXED | {"sources": ("wind",)},
    *(one | {"frame": ("shearing",)} for one in (_MIXED, given("bodies"))),
    *(given("bodies") | given(option) for option in _BLIND_TO_BODIES),
    given("bodies") | {"equations": ("mhd",)},
    given("bodies") | {"flux": (SPLIT_FLUX,)},
    given("diffusion")
    | _NO_CONDUCTION
    | dict.fromkeys(("viscosity", "resistivity", "ambipolar_diffusivity"), (None,))
    | {"tracer_diffusivity": (None,)},
]
"""The product must refuse a setup that has one of the values of every option in a row."""

_MEANINGLESS = [
    {"rotation": ON, "mesh": but("mesh", *CYLINDRICAL, *ANGULAR)},
    {"orbital_advection": ON, "mesh": ("x", "meridian", *CYLINDRICAL)},
    given("centres") | {"mesh": CARTESIAN},
    given("centres") | _MOVING,
    given("ring_average") | {"mesh": but("mesh", "barrel", "globe")},
    {"mesh": LINES} | given("other_sides"),
    {"mesh": LINES, "boundary": ("nozzle",)},
    _PLANES | {"other_sides": (None,)},
]
_NET = Net(OPTIONS, REFUSED, _MEANINGLESS, costly=["refinement"])
all_pairs, refused_choices, describe = _NET.all_pairs, _NET.refused_choices, _NET.describe
