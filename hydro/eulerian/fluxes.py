"""From a state to all of its fluxes: through the faces, and for the field the EMFs on the edges."""

from collections.abc import Sequence

from hydro.eulerian.averages import Averages
from hydro.eulerian.bodies.walls import through_aperture
from hydro.eulerian.faces import Faces
from hydro.eulerian.interfaces import Interfaces
from hydro.eulerian.mhd.induction import Emfs, Induction, around
from hydro.eulerian.model import ORBIT, Model, StoredState
from hydro.eulerian.profiles import at_contacts, in_time
from hydro.eulerian.shared_fluxes import SharedFluxes
from hydro.eulerian.shocks import Shocks
from hydro.eulerian.term import Equilibrium, Term
from hydro.kernels.common import largest, times
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, stencil, stored
from hydro.numerics.integrators import hancock_predictor
from hydro.numerics.riemann import SPLIT_FLUX
from hydro.physics.eos.interface import EquationOfState, TwoSides
from hydro.physics.euler import Conserved, Gas
from hydro.physics.mhd import with_field
from hydro.physics.state import MAGNETIC, along


@pointwise
def _near_flag(flags: State, flagged: Lanes, otherwise: Lanes) -> Lanes:
    """The first value if any of these cells is flagged."""
    return where(largest(flags) > 0, flagged, otherwise)


@pointwise
def _without_inflow(
    flux: Conserved, cells: State, outward: Lanes, eos: TwoSides, is_kinematic: bool
) -> Conserved:
    """A flux along a face's normal, less the mass that comes in and all that this brings."""

    def barred() -> Conserved:
        gas = where(outward > 0, *cells)
        if is_kinematic:
            return flux.replace(density=0.0, mx=0.0, energy=0.0)
        enthalpy = (gas.conserved(eos.upwind(outward > 0)).energy + gas.pressure) / gas.density
        my, mz, energy = State(flux.my, flux.mz, flux.energy) - flux.density * State(
            gas.v, gas.w, enthalpy
        )
        return flux.replace(density=0.0, my=my, mz=mz, energy=energy)

    return where(flux.density * outward < 0, barred, flux)


@pointwise
def _on_moving_face(flux: Conserved, speed: Lanes) -> Conserved:
    """From a flux along the normal in the face's own frame, that of the mesh's momentum and
    energy.
    """
    momentum = flux.mx + speed * flux.density
    return flux.replace(mx=momentum, energy=flux.energy + 0.5 * speed * (flux.mx + momentum))


@pointwise
def _less_orbit(emf: Lanes, normal: Lanes, speeds: State) -> Lanes:
    """Ω on a face, without the part that the orbits of the two cells give."""
    return emf + 0.5 * (speeds[0] + speeds[1]) * normal


class Fluxes:
    """Adds the fluxes of a state to a pipeline. A careful one also reads the fallback's `flags`."""

    def __init__(
        self,
        pipeline: Pipeline,
        model: Model,
        terms: Sequence[Term],
        state: StoredState,
        careful: bool,
    ) -> None:
        self._pipeline, self._model, self._terms = pipeline, model, terms
        self._induction, self._field = Induction(pipeline, model), state.field
        self.interfaces = Interfaces(pipeline, model, state) if model.materials else None
        cells, self.near = self._linearised(state)
        """A cheap equation of state for each cell."""
        self.stored_cells = cells
        self.averages = Averages(pipeline, model, cells) if model.scheme.order == 4 else None
        self.cells = self.centres = cells = self.averages.cells if self.averages else cells
        """The primitive state, and the same at the time of the fluxes."""
        balances: dict[int, Equilibrium] = {}
        for term in terms:
            balances |= term.equilibria(pipeline, cells, self.near)
        self.relative = relative = model.relative(pipeline, cells)
        """The first, as the faces along the orbit see it."""
        # A search among the averages would need one more layer of ghosts.
        self._first_order = self.stored_cells if self.averages else relative
        shocks = Shocks(pipeline, model, self._first_order, self.near.tension)
        self._axes = [
            Faces(
                pipeline,
                model,
                n,
                self._seen(cells, relative, n),
                self.near,
                shocks,
                balances.get(n),
                self.interfaces,
            )
            for n in range(model.dimensions)
        ]
        self._moving, self._normals = relative, self._field
        if model.scheme.flux == SPLIT_FLUX:
            found = [faces.split_flux(_normal(self._field, faces.axis)) for faces in self._axes]
        else:
            found = self._riemann_fluxes()
        share = self.averages.share if self.averages else None
        if self.averages:
            found = [self.averages.flux(flux, axis) for axis, flux in enumerate(found)]
        self.faces, self.emfs = self._with_emfs(found, self._moving, self._normals, share)
        """The flux through each cell's lower face, for each axis, and those of the field."""
        self.per_mass = [faces.per_mass for faces in self._axes]
        if careful:
            self._fall_back()
        shared = SharedFluxes(pipeline, model)
        self.emfs = shared.emfs(self.emfs)
        for axis, flux in enumerate(self.faces if self._field and not model.is_kinematic else ()):
            energy = self._induction.energy_flux(axis, flux, self.emfs, self.centres, share)
            self.faces[axis] = flux.replace(energy=energy)
        self.whole = self.faces.copy()
        """Those of faces that no body has closed."""
        for axis, sides in enumerate(model.tied):
            if sides.any():
                self._seal(axis)
            if any(side.parts[-1].traits.is_one_way for side in model.setup.mesh.sides[axis]):
                self._bar_inflow(axis)
            if cut := model.cut:
                shape = cut.apertures[axis], stencil(cut.per_capacity, axis, -1, 0), axis
                self.faces[axis] = pipeline.map(through_aperture, self.faces[axis], *shape)
        self.flows = [flux.density for flux in self.faces]
        """The mass fluxes as the block itself finds them, and so as its neighbours see them."""
        has_scalars = bool(state.tracers or state.materials or model.scheme.dual_energy)
        self.faces = [
            shared.flow(flux, axis, state.gas, has_scalars) for axis, flux in enumerate(self.faces)
        ]

    def _linearised(self, state: StoredState) -> tuple[Gas, EquationOfState]:
        apply, field = self._pipeline.map, self._induction.centred(state.field)
        if not self.interfaces:
            gas, near = apply(Conserved.linearised, state.gas, self._model.local_eos)
            return with_field(self._model.without_idle(gas), field), near
        gas = apply(Conserved.with_pressure, state.gas, self.interfaces.pressure)
        self.interfaces.reconstruct(gas)
        return with_field(gas, field), self.interfaces.near

    def _seen(self, cells: Gas, relative: Gas, axis: int) -> Gas:
        return along(relative if axis == self._model.orbit_axis else cells, axis)

    def _less_orbits(self, flux: Conserved, axis: int, field: Fields) -> Conserved:
        """A flux along an axis, less what orbital advection carries (Mignone et al. 2012)."""
        apply, orbit = self._pipeline.map, self._model.orbit_axis
        if axis == orbit:
            return apply(_on_moving_face, flux, ORBIT)
        if orbit is None or not field:
            return flux
        place, speeds = MAGNETIC + (orbit - axis) % 3, stencil(ORBIT, axis, -1, 0)
        emf = apply(_less_orbit, flux[place], field[axis], speeds)
        return flux.replace(**{flux.names[place]: emf})

    def _with_emfs(
        self, turned: list[Conserved], cells: Gas, field: Fields, share: Field | None = None
    ) -> tuple[list[Conserved], Emfs]:
        fluxes = [along(self._less_orbits(flux, n, field), -n) for n, flux in enumerate(turned)]
        fluxes = list(map(self._model.without_idle, fluxes))
        return fluxes, self._induction.emfs(fluxes, cells, share) if self._field else {}

    def _riemann_fluxes(self) -> list[Conserved]:
        pipeline, model, field = self._pipeline, self._model, self._field
        found = [faces.deviations() for faces in self._axes]
        seen = tuple(faces.cells for faces in self._axes)
        if model.is_kinematic:
            profiles = in_time(pipeline, model, found, [one.u for one in seen])
        else:
            profiles = in_time(pipeline, model, found, seen, self.near)
        purity = self.interfaces.purity if self.interfaces else None
        profiles = at_contacts(pipeline, model, profiles, self.relative, self.near, purity)
        if model.has_half_step:
            slopes = tuple(one.rise for one in profiles)
            numbers = model.cell_ratios(pipeline), seen, self.near
            self.centres = model.without_idle(
                pipeline.map(hancock_predictor, self.cells, slopes, *numbers)
            )
            for term in self._terms:
                self.centres = term.half_step(pipeline, self.cells, self.centres, self.near)
            self._moving = model.relative(pipeline, self.centres)
            if field and not model.freezes_field:
                self._normals = field = self._induction.half_step(field, self.relative)
        return [
            faces.riemann_flux(
                self._seen(self.centres, self._moving, n), profiles[n], _normal(field, n)
            )
            for n, faces in enumerate(self._axes)
        ]

    def _fall_back(self) -> None:
        """Use the first-order scheme on the faces and edges of flagged cells."""
        apply, (flag,) = self._pipeline.map, stored("flags", 1)
        found = [
            faces.first_order_flux(
                self._seen(self.stored_cells, self._first_order, n), _normal(self._field, n)
            )
            for n, faces in enumerate(self._axes)
        ]
        fluxes, emfs = self._with_emfs(found, self._first_order, self._field)
        for (a, b), emf in self.emfs.items():
            flags = around(flag, a, b) if b < self._model.dimensions else stencil(flag, a, -1, 0)
            self.emfs[a, b] = apply(_near_flag, flags, emfs[a, b], emf)
        for a, flux in enumerate(self.faces):
            self.faces[a] = apply(_near_flag, stencil(flag, a, -1, 0), fluxes[a], flux)
            if self.interfaces:
                both = self._axes[a].per_mass, self.per_mass[a]
                self.per_mass[a] = apply(_near_flag, stencil(flag, a, -1, 0), *both)

    def _bar_inflow(self, axis: int) -> None:
        """The ghosts of a one-way side nearly do that, but not while the gas beside it turns."""
        flux, cells = (
            along(self.faces[axis], axis),
            stencil(along(self.cells.gas, axis), axis, -1, 0),
        )
        eos = TwoSides(*stencil(self.near, axis, -1, 0))
        terms = *stored(f"outward_{axis}", 1), eos, self._model.is_kinematic
        self.faces[axis] = along(self._pipeline.map(_without_inflow, flux, cells, *terms), -axis)

    def _seal(self, axis: int) -> None:
        """Let no mass, energy or field through a wall with tied field lines.

        Its ghosts are no mirror image of the flow, so these fluxes are small but not zero.
        """
        apply, (is_open,), flux = self._pipeline.map, stored(f"open_{axis}", 1), self.faces[axis]
        density, energy = apply(times, (flux.density, flux.energy), is_open)
        self.faces[axis] = flux.replace(density=density, energy=energy)
        self.emfs |= {
            axes: apply(times, emf, is_open) for axes, emf in self.emfs.items() if axis in axes
        }


def _normal(field: Fields, axis: int) -> Field | None:
    return field[axis] if field else None
