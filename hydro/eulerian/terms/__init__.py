"""The terms besides the ideal flow. See `hydro.eulerian.term`."""

from hydro.eulerian.model import Model
from hydro.eulerian.term import Term
from hydro.eulerian.terms.ambipolar import AmbipolarDiffusion
from hydro.eulerian.terms.bodies import Bodies
from hydro.eulerian.terms.bounded_steps import BoundedSteps
from hydro.eulerian.terms.conduction import Conduction
from hydro.eulerian.terms.coriolis import Coriolis
from hydro.eulerian.terms.couplings import Couplings
from hydro.eulerian.terms.curvature import Curvature
from hydro.eulerian.terms.damping import Damping
from hydro.eulerian.terms.driving import Driving
from hydro.eulerian.terms.frozen import Frozen
from hydro.eulerian.terms.gravity import Gravity
from hydro.eulerian.terms.gravity_work import GravityWork
from hydro.eulerian.terms.hall import Hall, HallSteps
from hydro.eulerian.terms.heating import Heating
from hydro.eulerian.terms.local_isothermal import LocalIsothermal
from hydro.eulerian.terms.orbital_advection import OrbitalAdvection
from hydro.eulerian.terms.parallel_conduction import ParallelConduction
from hydro.eulerian.terms.particles.collisionless import Collisionless
from hydro.eulerian.terms.particles.point_masses import PointMasses
from hydro.eulerian.terms.particles.tracers import Tracers
from hydro.eulerian.terms.poles import Poles
from hydro.eulerian.terms.python_source import PythonSource
from hydro.eulerian.terms.radiation import Radiation
from hydro.eulerian.terms.resistivity import Resistivity
from hydro.eulerian.terms.rotation import Rotation
from hydro.eulerian.terms.shearing_fluxes import ShearingFluxes
from hydro.eulerian.terms.sources import Sources
from hydro.eulerian.terms.super_steps import SuperSteps
from hydro.eulerian.terms.tracer_diffusion import TracerDiffusion
from hydro.eulerian.terms.viscosity import Viscosity

TERMS: dict[str, type[Term]] = {
    "curvature": Curvature,
    "gravity": Gravity,
    "point_masses": PointMasses,
    "collisionless": Collisionless,
    "tracer_particles": Tracers,
    "rotation": Rotation,
    "coriolis": Coriolis,
    "source": PythonSource,
    "driving": Driving,
    "damping": Damping,
    "heating": Heating,
    "sources": Sources,
    "radiation": Radiation,
    "couplings": Couplings,
    "viscosity": Viscosity,
    "conductivity": Conduction,
    "resistivity": Resistivity,
    "tracer_diffusivity": TracerDiffusion,
    "parallel_conductivity": ParallelConduction,
    "ambipolar_diffusivity": AmbipolarDiffusion,
    "hall_diffusivity": Hall,
    "hall_steps": HallSteps,
    "bounded_conduction": BoundedSteps,
    "diffusion": SuperSteps,
    "orbital_advection": OrbitalAdvection,
    "poles": Poles,
    "shearing_fluxes": ShearingFluxes,
    "local_isothermal": LocalIsothermal,
    "frozen": Frozen,
    "bodies": Bodies,
    "gravity_work": GravityWork,
}
"""They act in this order. Unless a term says otherwise, its name is its key under `physics`.
Diffusion's second half reads the result of its first, so no later term may overwrite that.
"""


def terms_of(model: Model) -> list[Term]:
    """Those that a run has."""
    terms: list[Term] = []
    terms += [kind(model, terms) for name, kind in TERMS.items() if kind.is_in(model, name)]
    return terms
