"""The matter on the moving mesh at time zero."""

import itertools
from typing import Any

import numpy as np

from hydro.formulas.expression import Formula
from hydro.kernels.common import dot, total
from hydro.kernels.lanes import State
from hydro.kernels.pipeline import Field, Pipeline
from hydro.lagrangian import layout
from hydro.lagrangian.corners import CORNERS, corner_sum, inner
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.first_mesh import FirstMesh
from hydro.lagrangian.geometry import cross
from hydro.lagrangian.hourglass import twist
from hydro.lagrangian.magnetic import moment_of, weights_of_curl
from hydro.lagrangian.mesh import MovingMesh, cell_corners
from hydro.lagrangian.polar import first_weights
from hydro.lagrangian.totals import divergence_at_nodes
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import closed_box
from hydro.parallel.ranks import ranks
from hydro.problem.complaints import Key
from hydro.problem.faults import fault_at_start
from hydro.problem.fields import Hydrostatic, Table, is_valid, requirement
from hydro.problem.hydrostatic import by_halves, hydrostatic_column
from hydro.problem.setup import Setup

_ABOUT_TO_INVERT = 1e-3
"""The fraction of its first quality at which a cell stops the run."""


def _needed_box(setup: Setup, mesh: MovingMesh) -> Box:
    """A column is found from end to end, and a table all at once."""
    profiles, whole = setup.profiles.values(), mesh.grid.box
    if any(isinstance(one, Table) for one in profiles):
        return whole
    columns = (setup.physics.gravity or ()) if setup.is_hydrostatic else ()
    numbers = [list(setup.mesh.axes).index(name) for name in columns]
    return tuple(whole[n] if n in numbers else own for n, own in enumerate(mesh.box))


class Start(FirstMesh):
    """Fills the arrays `state` and `matter`, with their ghosts. Raises SetupError."""

    def __init__(self, domain: Domain, state: BlockArray) -> None:
        setup, mesh, matter = domain.setup, domain.mesh, domain.matter
        super().__init__(setup, mesh, _needed_box(setup, mesh))
        self._domain, self._x = domain, cell_corners(self.positions)
        self._volume, gradient = mesh.form.shape(self._x)
        self._gradient = [np.array(one + 0 * self._volume) for one in gradient]

        density, pressure = self._density_and_pressure()
        gamma, twists = self._gammas(), ()
        if mesh.twists:
            twists = twist(mesh.form.mean_outline, self._x)
        cells: dict[Field, Any] = {
            layout.MASS: density * self._volume,
            layout.GAMMA: gamma,
            layout.THINNEST: _ABOUT_TO_INVERT * mesh.form.cell_quality(self._x),
            **dict(zip(mesh.twists, twists, strict=True)),
            **self._energies(density, pressure, gamma),
            layout.VOLUME: self._volume,
            **dict(zip(mesh.per_masses, 1 / (density * self._corner_volumes()), strict=True)),
        }
        nodes = dict(zip(mesh.positions, self.positions, strict=True))
        for field, name in zip(layout.VELOCITIES, self._components, strict=True):
            nodes[field] = self._values(("initial", f"velocity_{name}"), on_nodes=True)
        if setup.physics.equations == "mhd":
            cells |= self._magnetic()
        own_cells = mesh.slices(mesh.box, self._box)
        self._own_nodes = mesh.slices(mesh.node_box, self._node_box)
        for view, own, fields in (
            (mesh.cells, own_cells, cells),
            (mesh.nodes, self._own_nodes, nodes),
        ):
            for field, values in fields.items():
                view(state if field in layout.STATE else matter, field)[...] = values[own]
        self.tracers = {
            str(key[-1]): self._sample(key, False)[own_cells]
            for key in setup.profiles
            if len(key) == 3
        }
        mesh.wrap(state, mesh.positions)
        self._weigh_nodes()
        if setup.physics.equations == "mhd" and not mesh.bends:
            self._check_divergence(state)

    def _weigh_nodes(self) -> None:
        mesh, matter, corners = self._mesh, self._domain.matter, []
        mesh.wrap(matter)
        for field, place in zip(mesh.per_masses, CORNERS[mesh.dimensions], strict=True):
            pairs = zip(mesh.block.box, (*place, 0, 0), strict=False)
            box = tuple(range(own.start - n, own.stop - n) for own, n in pairs)
            values = mesh.view(matter, box)[layout.place(field)]
            corners.append(np.divide(1, values, out=np.zeros(values.shape), where=values > 0))
        mesh.view(matter, mesh.block.box)[layout.place(layout.NODE_MASS)] = corner_sum(
            State(*corners)
        )
        mesh.wrap(matter)

    def _values(self, key: Key, on_nodes: bool, profile: Any = None) -> np.ndarray:
        profile = profile or self._setup.profiles.get(key)
        shape = self._node_shape if on_nodes else self._cell_shape
        points = self._nodes if on_nodes else self._centres
        try:
            if isinstance(profile, Table):
                faces = range(self._mesh.dimensions * on_nodes)
                return profile.values(self._grid, faces, points).reshape(shape)
            return np.broadcast_to(profile(points) if isinstance(profile, Formula) else 0.0, shape)
        except ValueError as error:
            raise self._refuse(key, str(error)) from None

    def check_velocities(self, state: BlockArray) -> None:
        """This comes after walls have set theirs, since a formula may be 0/0 in a corner."""
        for field, name in zip(layout.VELOCITIES, self._components, strict=True):
            values = np.zeros(self._node_shape)
            values[self._own_nodes] = self._mesh.nodes(state, field)
            self._checked(("initial", f"velocity_{name}"), values)

    def _sample(self, key: Key, on_nodes: bool) -> np.ndarray:
        return self._checked(key, self._values(key, on_nodes))

    def _checked(self, key: Key, values: np.ndarray) -> np.ndarray:
        if (invalid := ~is_valid(name := str(key[-1]), values)).any():
            raise self._refuse(
                key, f"must be {requirement(name)}, but is {values[invalid][0]:g} at {{}}", invalid
            )
        return values

    def _gammas(self) -> np.ndarray:
        gamma = np.full(self._cell_shape, self._setup.physics.index)
        for eos, fraction in zip(self._setup.physics.media, self.fractions, strict=False):
            gamma = np.where(fraction, eos.gamma, gamma)
        return gamma

    def _energies(
        self, density: np.ndarray, pressure: np.ndarray, gamma: np.ndarray
    ) -> dict[Field, np.ndarray]:
        physics, key = self._setup.physics, ("initial", "electron_temperature")
        if not physics.differs_in_gamma_alone:
            return {layout.ENERGY: self._real_energy(density, pressure)}
        eos = physics.eos.replace(gamma=gamma)
        temperature = eos.temperature(density, pressure)
        electrons = (
            self._sample(key, on_nodes=False) if key in self._setup.profiles else temperature
        )
        if (too_hot := electrons >= 2 * temperature).any():
            raise self._refuse(
                key,
                "leaves the ions no heat at {}: it must be below twice the temperature",
                too_hot,
            )
        return {
            layout.ENERGY: eos.specific_energy(density, temperature),
            layout.ELECTRON_ENERGY: eos.specific_energy(density, electrons) / 2,
        }

    def _real_energy(self, density: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        energy, setup = np.zeros(density.shape), self._setup
        for eos, own in zip(setup.physics.media, self.fractions or [density > 0], strict=True):
            if fault := fault_at_start(eos, density, pressure, own, setup.system):
                raise self._refuse(("initial",), fault)
            with np.errstate(all="ignore"):
                energy[own] = eos.energy(density[own], pressure[own]) / density[own]
        return energy

    def _density_and_pressure(self) -> tuple[np.ndarray, np.ndarray]:
        if not (eos := self._setup.physics.eos).has_energy:
            own, density = self._setup.initial["density"], np.ones(self._cell_shape)
            if isinstance(own, Hydrostatic):
                density = self._column(own, density)
            else:
                density = self._sample(("initial", "density"), on_nodes=False)
            with np.errstate(all="ignore"):
                return density, eos.pressure(density, 0.0)
        key, wanted = ("initial", "pressure"), self._setup.initial["pressure"]
        if isinstance(wanted, Hydrostatic) and wanted.temperature:
            given = ("initial", "temperature")
            temperature = self._checked(given, self._values(given, False, wanted.temperature))
            pressure = self._column(wanted, temperature)
            return self._setup.physics.eos.density_at(pressure, temperature), pressure
        density = self._sample(("initial", "density"), on_nodes=False)
        if isinstance(wanted, Hydrostatic):
            return density, self._column(wanted, density)
        return density, self._sample(key, on_nodes=False)

    def _column(self, wanted: Hydrostatic, given: np.ndarray) -> np.ndarray:
        """The pressure, from the density or the temperature."""
        physics, grid = self._setup.physics, self._grid
        key = "initial", "pressure" if physics.eos.has_energy else "density"
        if self._setup.mesh.distortion or physics.self_gravity or len(physics.gravity or ()) != 1:
            raise self._refuse(
                key,
                "hydrostatic needs gravity along one axis, and no distortion or self-gravity",
            )
        ((name, formula),) = (physics.gravity or {}).items()
        if wanted.along not in (None, name):
            raise self._refuse(key, f"gravity acts along {name}, not along {wanted.along}")
        number, given = self._names.index(name), np.atleast_3d(given)
        box, pressure = closed_box(self._box, [number]), np.zeros(given.shape)
        falls = np.broadcast_to(
            formula(grid.coordinates(box, [number]) | {"t": 0.0}), tuple(map(len, box))
        )
        widths = grid.axes[number].size(np.ix_(*self._box)[number])
        drops = [half * widths for half in by_halves(falls, number)]
        try:
            hydrostatic_column(self._setup, number, wanted, drops, given, pressure, self._box)
        except ValueError as error:
            raise self._refuse(key, str(error)) from None
        return pressure.reshape(self._cell_shape)

    def _corner_volumes(self) -> np.ndarray:
        """The integral of each corner's linear weight over the cell, by Gauss quadrature.

        Then a uniform gradient of pressure accelerates all nodes alike, on the axis too.
        """
        mesh, x, shares = self._mesh, self._x, np.zeros(())
        places, power = np.array(CORNERS[mesh.dimensions]), mesh.bends * (not mesh.is_polar)
        for point in itertools.product((0.5 - 12**-0.5, 0.5 + 12**-0.5), repeat=mesh.dimensions):
            factors = np.where(places, point, 1 - np.array(point))
            weights = State(*factors.prod(axis=1))
            slopes = (2 * places - 1) * factors.prod(axis=1, keepdims=True) / factors
            jacobian = [
                State(*(inner(State(*row), one) for one in x), 0.0, 0.0) for row in slopes.T
            ]
            edges = *jacobian, *(State(*unit) for unit in np.eye(3)[mesh.dimensions :])
            size = dot(edges[0], cross(*edges[1:])) * inner(weights, x[0]) ** power
            shares = shares + np.array(weights * size)
        if mesh.is_polar:
            shares = shares * self._corners(first_weights(self.positions[0]))
        return shares * (self._volume / shares.sum(axis=0))

    def _magnetic(self) -> dict[Field, Any]:
        mesh, g, volume = self._mesh, [*self._gradient, 0.0], self._volume
        a, field = (
            [self._sample(("initial", f"{name}_{c}"), on_nodes) for c in self._components]
            for name, on_nodes in (("vector_potential", True), ("magnetic_field", False))
        )
        a, field = (
            np.array(one) / self._setup.system.field for one in (list(map(self._corners, a)), field)
        )
        if mesh.dimensions == 3:
            weights = inner(State(*field), State(*g[:3])) + np.array(
                weights_of_curl(State(*(State(*one) for one in a)), self._x)
            )
            moments = moment_of(State(*weights), self._x)
            return dict(zip((*layout.MOMENTS, *mesh.weights), (*moments, *weights), strict=True))
        area, gradient = mesh.form.outline(self._x)
        ax, ay, *_ = *(np.array(one + 0 * area) for one in gradient), 0.0
        curl = [
            (a[2] * g[1]).sum(axis=0) / volume,
            -(a[2] * g[0]).sum(axis=0) / volume,
            (a[1] * ax - a[0] * ay).sum(axis=0) / area,
        ]
        field = field + (-1 if mesh.bends else 1) * np.array(curl)
        cells = dict(zip(layout.MOMENTS, field * volume, strict=True))
        if not mesh.bends:
            return cells | dict(zip(mesh.weights, field[0] * g[0] + field[1] * g[1], strict=True))
        if field[: mesh.dimensions].any():
            allowed = "magnetic_field_phi" + " and magnetic_field_z" * (mesh.dimensions == 1)
            raise self._refuse(
                ("initial",), f"in this geometry the Lagrangian method takes only {allowed}"
            )
        return cells | {layout.HOOP: cells[layout.MOMENTS[2]] / total(*self._x[0])}

    def _check_divergence(self, state: BlockArray) -> None:
        mesh, pipeline, spare = self._mesh, Pipeline(), self._domain.arrays["result"]
        pipeline.store(layout.in_result(layout.RATE), divergence_at_nodes(pipeline, self._domain))
        self._domain.sweep(pipeline).run(state, spare)
        volume, faulty = mesh.cells(state, layout.VOLUME), np.zeros(self._node_shape, bool)
        size = ranks.maximum(max(abs(mesh.cells(state, b) / volume).max() for b in layout.MOMENTS))
        faulty[mesh.slices(mesh.box, self._box)] = mesh.cells(spare, layout.RATE) > 1e-12 * size
        mesh.cells(spare, layout.RATE)[...] = 0
        if faulty.any():
            message = (
                "the magnetic field has a divergence at {}. Give it by a vector_potential, "
                "and let it match across periodic sides"
            )
            raise self._refuse(("initial",), message, faulty)
