"""The conserved state at time zero."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from hydro.eulerian.boundaries.opposite import opposite_ends
from hydro.eulerian.cfl import is_unphysical
from hydro.eulerian.domain import Domain
from hydro.eulerian.mhd.initial_field import InitialField
from hydro.eulerian.model import Model
from hydro.eulerian.patch import Patch
from hydro.eulerian.term import Term
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, VECTOR_POTENTIAL
from hydro.parallel.ranks import ranks
from hydro.physics.euler import Gas
from hydro.physics.state import DENSITY, MAGNETIC, PRESSURE, VELOCITY
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.faults import fault_at_start
from hydro.problem.fields import Hydrostatic, Table, first_cell, sample
from hydro.problem.matter import initial_fractions

_BATCH_CELLS = 1 << 14


def _conserved_state(model: Model, fields: np.ndarray) -> np.ndarray:
    """A stored state from primitive fields. The magnetic field stays as it is."""
    with np.errstate(all="ignore"):
        gas = Gas(*fields[:MAGNETIC]).conserved(model.eos_on_arrays(fields))
        amounts, fractions = np.split(
            fields[model.width :], [len(fields[model.width :]) - model.materials]
        )
        amounts = amounts * fields[DENSITY]
    return np.concatenate([np.array(gas), fields[MAGNETIC : model.width], amounts, fractions])


def _balance(
    terms: Sequence[Term], patches: Sequence[Patch], wanted: Hydrostatic, state: BlockArray
) -> None:
    if not any(term.set_hydrostatic(patches, state, wanted) for term in terms):
        raise ValueError(
            "hydrostatic needs physics.gravity along exactly one axis, or the key `along` "
            "with an axis on which a force acts"
        )


def _batches(patches: Sequence[Patch]) -> Iterator[list[tuple[Patch, Box]]]:
    """Slabs of one shape, as many as make NumPy's calls worth their while."""
    slabs = ((patch, box) for patch in patches for box in patch.slabs())
    for shape, alike in itertools.groupby(slabs, lambda slab: tuple(map(len, slab[1]))):
        while batch := list(itertools.islice(alike, max(1, _BATCH_CELLS // math.prod(shape)))):
            yield batch


class InitialState:
    """Fills the blocks of a state, slab by slab. All ranks call its methods together, and they
    raise SetupError.
    """

    def __init__(self, domain: Domain, terms: Sequence[Term]) -> None:
        self._domain, self._terms, self._field = domain, terms, InitialField(domain.model)
        self._extremes = np.full((2, domain.model.components), np.inf)
        """The least of each primitive field so far, and of its negative."""
        for profile in domain.setup.initial.values():
            table = profile.temperature if isinstance(profile, Hydrostatic) else profile
            if isinstance(table, Table) and domain.model.is_refined:
                table.refine()
            if isinstance(profile, Table):
                profile.is_averaged = domain.model.scheme.order == 4

    @property
    def least(self) -> np.ndarray:
        """The density and pressure. A barotropic one may be negative."""
        return abs(self._extremes[0, [DENSITY, PRESSURE]])

    def set(self, state: BlockArray, patches: Sequence[Patch]) -> None:
        """At time zero. This also notes the tracers' bounds and the tied walls in the model."""
        model = self._domain.model
        self._sample(state, patches, True)
        for fields in (patch.view(state) for patch in patches):
            own = [fields.min(axis=(1, 2, 3)), -fields.max(axis=(1, 2, 3))]
            self._extremes = np.minimum(self._extremes, own)
        self._extremes = np.min(ranks.gather(self._extremes), axis=0)
        model.tracer_bounds[:] = self._extremes.T[model.tracers] * [1, -1]
        self._conserve(state, patches)

    def set_again(self, state: BlockArray, patches: Sequence[Patch]) -> None:
        """In the course of a run."""
        self._sample(state, patches, False)
        self._conserve(state, patches)

    def _sample(self, state: BlockArray, patches: Sequence[Patch], is_start: bool) -> None:
        setup, model = self._domain.setup, self._domain.model
        slabs = [(patch, box) for patch in patches for box in patch.slabs()]
        complaints: Complaints = []
        for patch in patches if model.is_refined else ():
            patch.whole(state)[...] = 0
        for key, profile in setup.profiles.items():
            name = str(key[-1])
            is_magnetic = VECTOR_OF.get(name) in (MAGNETIC_FIELD, VECTOR_POTENTIAL)
            for patch, box in () if is_magnetic or isinstance(profile, Hydrostatic) else slabs:
                where = patch.grid, box, 0.0, (), model.scheme.order == 4
                values = attempt(complaints, key, sample, profile, name, *where)
                if values is None:
                    break
                patch.view(state, box)[model.names.index(name)] = values
        for n, formula in enumerate(initial_fractions(setup.physics.materials or {})):
            for patch, box in slabs:
                own = patch.view(state, box)[model.tracers.stop + n :: model.materials]
                own[...] = formula(patch.grid.coordinates(box))
        if model.magnetic:
            complaints += self._field.set(state, patches, is_start)
            for end in opposite_ends(self._domain):
                end.set_field(state)
        for key, profile in setup.profiles.items():
            if isinstance(profile, Hydrostatic) and not complaints:
                attempt(complaints, key, _balance, self._terms, patches, profile, state)
        if complaints:
            raise setup.error(complaints)
        for patch in patches if model.cut else ():
            is_solid = patch.view(self._domain.arrays["bodies"])[0] == 0
            patch.view(state)[VELOCITY:PRESSURE, is_solid] = 0
        for patch, box in () if model.eos.has_energy else slabs:
            eos, fields = setup.physics.eos_at(patch.grid.coordinates(box)), patch.view(state, box)
            fields[PRESSURE] = eos.pressure(fields[DENSITY], 0.0)

    def _explain(self, fields: np.ndarray) -> None:
        """Raise SetupError if an equation of state cannot describe these primitive states."""
        model, setup = self._domain.model, self._domain.setup
        fractions = fields[model.components - model.materials :] if model.materials else [1.0]
        for eos, fraction in zip(setup.physics.media, fractions, strict=True):
            if fault := fault_at_start(
                eos, fields[DENSITY], fields[PRESSURE], fraction, setup.system
            ):
                raise setup.error([(("initial",), fault)])

    def _conserve(self, state: BlockArray, patches: Sequence[Patch]) -> None:
        model = self._domain.model
        # A tangent's pressure above the vacuum may be any share of the true one.
        is_exact = model.eos.has_energy and not any(e.is_costly for e in model.setup.physics.media)
        shares = np.reshape([0.5, 0.5 * is_exact], (2, 1, 1, 1, 1))
        for slabs in _batches(patches):
            views = [patch.view(state, box) for patch, box in slabs]
            fields = np.stack(views, axis=1)
            conserved = _conserved_state(model, fields)
            lost = is_unphysical(model, conserved, fields[[DENSITY, PRESSURE]] * shares)
            if lost.any():
                self._explain(fields[:, lost])
                patch, box = slabs[n := int(lost.any(axis=(1, 2, 3)).argmax())]
                place = patch.grid.describe(first_cell(lost[n], box))
                message = (
                    f"float64 cannot hold the state at {place}: the pressure is lost beside the "
                    "kinetic energy, or a value overflows. Keep the Mach number below 1e7, and "
                    "choose units nearer to 1"
                )
                raise model.setup.error([(("initial", "pressure"), message)])
            for view, values in zip(views, conserved.swapaxes(0, 1), strict=True):
                view[...] = values
