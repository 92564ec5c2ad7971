"""From a flow to a setup, as seen in a mirror, with axes exchanged, or in other units."""

import re
from dataclasses import dataclass

import numpy as np
from net.flows import OMEGA, Flow
from net.options import SURFACES
from net.particles import with_particles

_CELLS = {1: (24,), 2: (12, 10), 3: (8, 7, 6)}


@dataclass(frozen=True)
class View:
    """One way to put a problem on a mesh. The units are powers of two, so they round nothing."""

    mirrored: int | None = None
    order: tuple[int, ...] = (0, 1, 2)
    """The mesh's axis for each of a, b and c."""
    length: float = 1.0
    time: float = 1.0
    density: float = 1.0
    boost: float = 0.0
    """The speed along a that is added to the whole flow."""

    @property
    def speed(self):
        return self.length / self.time

    def sign(self, n):
        return -1 if n == self.mirrored else 1

    @property
    def handedness(self):
        """B is taken for a polar vector here, so this is the sign of A and of the Hall term."""
        return np.linalg.det(np.eye(3)[list(self.order)] * list(map(self.sign, range(3))))

    def unit_of(self, field):
        if field.startswith(("velocity", "sound_speed")):
            return self.speed
        if field.startswith("magnetic"):
            return self.speed * self.density**0.5
        units = {"density": self.density, "pressure": self.density * self.speed**2}
        units |= {"particle_density": self.density, "potential": self.speed**2}
        units["radiation_energy"] = units["pressure"]
        return self.speed**2 if field.endswith("temperature") else units.get(field, 1)


class Problem(Flow):
    def setup(self, view, refinement=1):
        """The setup, and the options of its `Simulation`."""
        choice, names = self.choice, self.components
        axes = [names[n] for n in view.order[: self.dimensions]]
        heat = view.density * view.speed**2

        def formula(text, unit=1.0):
            words = {
                s: f"({view.sign(n)} * {axis} / {view.length} - {self.inner * (n == 0)})"
                for n, (s, axis) in enumerate(zip("abc", axes, strict=False))
            }
            for s, axis in zip("abc", axes, strict=False):
                if ends := self.angles.get(axis):
                    words[s] = f"(({axis} - {ends[0]}) / {ends[1] - ends[0]})"
            # Electrons that were cooled by the mean temperature would never reach a balance.
            cooled = "electron_temperature" if choice["two_temperature"] else "temperature"
            words |= {"D": f"(density / {view.density})", "T": f"({cooled} / {view.speed**2})"}
            text = re.sub(r"\b[abcDT]\b", lambda word: words[word[0]], text)
            return f"{unit} * ({text})"

        def vector(name, parts, unit):
            return {
                f"{name}_{names[view.order[n]]}": formula(part, unit * view.sign(n))
                for n, part in enumerate(parts)
                if part != "0"
            }

        density, pressure, velocity, field, potential = self._fields()
        if view.boost:
            velocity[0] += f" + {view.boost}"
        state = {"density": formula(density, view.density)}
        state |= {} if self.is_barotropic else {"pressure": formula(pressure, heat)}
        state |= vector("velocity", velocity, view.speed)
        if choice["tracers"]:
            first, second = (f"(0.25 + 0.25 * {self._wave(n)})" for n in (13, 14))
            if self.jump:
                first, second = f"({first} > 0.3) / 2", f"({second} > 0.2) / 2"
            if self.flow == "steady":
                first, second = "0.2", "0.3"
            tracers = {"one": first, "age": f"1 + {first}", "two": second}
            tracers["rest"] = f"1 - {first} - {second}"
            state["tracers"] = {name: formula(text) for name, text in tracers.items()}
        curl = {}
        if self.field:
            unit = view.unit_of("magnetic") * self.units.field
            state |= vector("magnetic_field", field, unit)
            curl = vector("vector_potential", potential, unit * view.length * view.handedness)

        mesh = {"geometry": self.geometry, "centres": choice["centres"]}
        for n, axis in enumerate(axes):
            ends = [view.sign(n) * view.length * (self.inner * (n == 0) + end) for end in (0, 1)]
            sides = self._sides(n, view, state, formula)[:: view.sign(n)]
            cells = _CELLS[self.dimensions][n] * refinement
            mesh[axis] = {
                "range": sorted(self.angles.get(axis, ends)),
                "cells": cells,
                "boundary": sides,
            }
            if axis == "phi" and self.is_whole:  # enough for narrow cells to be joined
                mesh[axis]["cells"] = 20 * refinement
            if choice["refinement"]:
                mesh[axis]["cells"] = self._refined_cells[n] * refinement
            is_orbit = axis in ("y", "phi") and (
                choice["orbital_advection"] is not None or choice["frame"]
            )
            if choice["spacing"] and not is_orbit:
                mesh[axis]["spacing"] = formula(f"1 + 0.3 * sin(2*pi*{'abc'[n]} + 1)")
        if choice["refinement"]:
            shift = f"t / {self.end * view.time}" if choice["refinement"] == "moving_patch" else 0
            where = f"abs(a - 0.7 + {shift}) < 0.1" + " and b < 0.3" * (self.dimensions > 1)
            # Materials take 8. If the finer run had 8 too, its coarsest cells would not shrink.
            block = 8 if choice["materials"] and self.dimensions == 3 else 4
            mesh["refinement"] = {
                "levels": 1,
                "block": block * refinement,
                "where": formula(where),
            }
        if choice["bodies"]:
            mesh["bodies"] = {"ball": self._body(view, formula)}
        if choice["distortion"]:
            bend = f"0.02 * sin(2*pi*a) * {'cos(2*pi*b)' if self.dimensions > 1 else 1}"
            mesh["distortion"] = {
                axes[0]: f"{axes[0]} + {formula(bend, view.length * view.sign(0))}"
            }
        if choice["table"] and self.flow == "rough":
            state = state | {"density": self._table(view, axes[0])}
        if choice["random_field"] and self.flow != "steady":
            name, gust = f"velocity_{axes[0]}", f"0.02 * gust * {self._fading}"
            state = state | {name: f"{state[name]} + {formula(gust, view.speed)}"}
        end = self.end * view.time
        setup = {
            "physics": self._physics(view, axes, formula),
            "mesh": mesh,
            "initial": state | curl,
            "scheme": self._scheme(view),
            "time": {"end": end, "max_step": end / (4 * refinement)},
        }
        setup["time"]["cooling_limit"] = choice["cooling_limit"] and 0.5
        setup |= {"units": choice["units"], "definitions": {"bump": formula("sin(pi*a)^2")}}
        if choice["random_field"]:
            setup["random_fields"] = {"gust": {"wavenumbers": [1, 2], "slope": -2}}
        if choice["cooling"] == "tabulated":
            np.savetxt("root.dat", np.outer(np.linspace(-9, 9, 40), [1, 0.5]))
            keys = {"file": "root.dat", "input": 1, "output": 2, "log10": ["input", "output"]}
            setup["tables"] = {"root": keys}
        if choice["particles"]:
            setup = with_particles(setup, self, view)
        return setup, {"source": self._source(view)} if choice["source"] else {}

    @property
    def _refined_cells(self):
        """It takes two blocks to have a boundary between levels."""
        return 32 if self.dimensions < 3 or self.has_large_blocks else 16, 16, 16

    def _table(self, view, axis):
        """A density along a, from a file with no headings. It has steps, and is a logarithm only in
        plain units, so that every view gets the same bits.
        """
        a = np.array([-0.1, 0.31, 0.31, 0.71, 0.71, 1.1])
        logarithm = np.log10(1.3 + self.jump) * np.array([0, 0, 1, 1, 0, 0])
        density = logarithm if view.density == 1 else view.density * 10.0**logarithm
        np.savetxt("rho.dat", np.c_[density, view.sign(0) * view.length * (a + self.inner)])
        log10 = ["density"] * (view.density == 1)
        return {"file": "rho.dat", "columns": {axis: 2, "density": 1}, "log10": log10}

    def _sides(self, n, view, state, formula):
        kind = self.choice["other_sides" if n else "boundary"]
        outside = self._fields()[1] if self.flow == "steady" else f"1 / {self.gamma}"
        if self.jump:
            state = state | {"density": f"{state['density']} * (1 + t / {self.end * view.time})"}
        current = view.unit_of("magnetic") * view.length * self.units.current
        forms = {
            "state": lambda: {"state": state},
            "nozzle": lambda: {"state": state, "where": formula("b < 0.5"), "otherwise": "wall"},
            "temperature": lambda: {"temperature": view.speed**2 / self.gamma},
            "piston": lambda: {"piston": -0.2 * self.stirring * view.speed * view.sign(0)},
            "pressure": lambda: {
                "pressure": formula(f"{outside} + {self._field_pressure}", view.unit_of("pressure"))
            },
            "vacuum": lambda: {"vacuum": {"current": 5 * current}},
        }
        side = forms.get(kind, lambda: kind)()
        if self.axes[n] == "theta" and self.is_whole:
            return ["axis"] * 2
        if n == 0 and kind == "periodic" and self.choice["frame"] == "shearing":
            return ["shearing"] * 2
        if n == 0 and self.has_centre:
            return ["axis", side]
        return ["wall" if kind in SURFACES else side, side]

    @property
    def _field_pressure(self):
        return " + ".join(f"({part})^2 / 2" for part in self._fields()[3])

    @property
    def _weight(self):
        """That which makes the temperature p/ρ."""
        return self.units.constant("k_B")[0] / self.units.constant("m_p")[0]

    def _physics(self, view, axes, formula):
        choice, heat = self.choice, view.density * view.speed**2
        diffusivity = self.diffusivity * view.length * view.speed
        temperature = 1 / self.gamma
        root = "root" if choice["cooling"] == "tabulated" else "sqrt"
        pull = f"cos(9 * t / {view.time}) * " * (choice["gravity"] == "swinging")
        push = f"momentum_{axes[0]}"
        sources = {push: formula("D * bump", view.sign(0) * heat / view.length)}
        if not self.is_barotropic:
            work = f"D * bump * {view.sign(0)} * velocity_{axes[0]} / {view.speed}"
            sources["energy"] = formula(f"{work} + bump", heat / view.time)
        if choice["sources"] == "wind":
            sources["mass"] = formula("bump", view.density / view.time)
        if choice["tracers"]:  # one turns into the rest
            wind = " + bump * {}" * (choice["sources"] == "wind")
            rates = {"one": "-D * one", "rest": "D * one"}
            sources |= {
                name: formula(rate + wind.format(name), view.density / view.time)
                for name, rate in rates.items()
            }
        material = {"gamma": 2.5} | (
            {"stiffness": 0.5 * heat} if choice["materials"] == "real" else {}
        )
        keys = {
            "units": {"mean_molecular_weight": choice["units"] and self._weight},
            "temperature_floor": {"temperature_floor": 0.8 * temperature * view.speed**2},
            "tracer_diffusivity": {"tracer_diffusivity": 0.2 * diffusivity},
            "sources": {"sources": sources},
            "damping": {"damping": {"rate": formula("5 * bump", 1 / view.time)}},
            "driving": {
                "driving": {
                    "power": 0.1 * heat / view.time,
                    "wavenumbers": [1, 2],
                    "correlation_time": 0.3 * view.time,
                }
            },
            "frozen": {"frozen": [choice["frozen"]]},
            "isothermal": {
                "sound_speed": formula(self._sound, view.speed)
                if choice["isothermal"] == "local"
                else view.speed
            },
            "frame": {
                "rotation" if choice["frame"] == "turning" else "shearing_box": {
                    "omega": OMEGA / view.time
                }
            },
            "gravity": {
                "gravity": {
                    axes[0]: formula(pull + self._gravity[0], view.sign(0) * view.speed / view.time)
                }
            },
            "self_gravity": {
                "self_gravity": {"G": 0.5 / (1 + self.jump) / (view.density * view.time**2)}
            },
            "viscosity": {"viscosity": formula("D", 0.3 * diffusivity * view.density)},
            "conductivity": {"conductivity": formula("sqrt(T)", diffusivity * view.density)},
            "resistivity": {"resistivity": 0.5 * diffusivity},
            "parallel_conductivity": {
                "parallel_conductivity": formula("sqrt(T)", diffusivity * view.density)
            },
            "saturation": {"saturation": 0.3},
            "ambipolar_diffusivity": {"ambipolar_diffusivity": formula("1 / (1 + D)", diffusivity)},
            "hall_diffusivity": {
                "hall_diffusivity": formula("1 / (1 + D)", 0.3 * diffusivity * view.handedness)
            },
            "cooling": {
                "cooling": formula(f"D^2 * {root}(T)", 3 * heat / view.time),
                "heating": formula(f"D^2 * sqrt({temperature})", 3 * heat / view.time),
            },
            "materials": {"materials": {"stiff": material | {"where": formula("a > 0.5")}}},
            "matter": {"equation_of_state": self._matter(view, formula)},
            "two_temperature": {"two_temperature": {"relaxation_time": 0.03 * view.time}},
            "radiation": {
                "radiation": {
                    # Rough gas is up to a hundred times as hot.
                    "a": (1e-5 if self.flow == "rough" else 0.3) * view.density / view.speed**6,
                    "c": 10 * view.speed,
                    "opacity": 100 / (view.density * view.length),
                    "planck_opacity": formula("10 / T", 1 / (view.density * view.length))
                    if choice["radiation"] == "own"
                    else None,
                }
            },
            "laser": {"laser": choice["laser"] and self._laser(view, axes)},
        }
        physics = {"equations": choice["equations"]}
        physics |= {} if choice["isothermal"] or choice["matter"] else {"gamma": self.gamma}
        return physics | {k: v for name in keys if choice[name] for k, v in keys[name].items()}

    def _laser(self, view, axes):
        """The critical density is 1.1, and the gas below it has an optical depth of about one."""
        c, k, m, proton, thomson = (
            self.units.constant(n)[0] for n in ("c", "k_B", "m_e", "m_p", "sigma_T")
        )
        radius, critical = np.sqrt(3 * thomson / (8 * np.pi)), 1.1 * view.density / proton
        rate = critical * (radius * m * c * c) ** 2 / np.sqrt(m * k**3) / (c * view.speed**3)
        keys = {
            "wavelength": np.sqrt(np.pi / (radius * critical)),
            "charge": 1,
            "mass_number": 1,
            "dump": 0.5,
        }
        keys["coulomb_logarithm"] = 0.3 / (rate * view.length)
        intensity = 0.3 * view.density * view.speed**3
        if axes == ["r"]:
            return keys | {
                "power": 6 * intensity * view.length ** (1 + (self.geometry == "spherical"))
            }
        n = int(axes[0] == "r")
        return keys | {
            "intensity": intensity,
            "axis": axes[n],
            "side": "lower" if view.mirrored == n else "upper",
        }

    def _matter(self, view, formula):
        """An ideal gas, with a mode that wakes as it warms. A table has that on unequal rows."""
        heat, kind = view.density * view.speed**2, self.choice["matter"]
        if kind == "barotropic":
            return {
                "pressure": formula("D" if self.flow == "steady" else "0.8 * D + 0.1 * D^2", heat)
            }
        if kind == "table":
            density, temperature = np.meshgrid(
                np.geomspace(1e-3, 1e3, 7), np.geomspace(1e-2, 1e2, 900)
            )
            energy = temperature / (self.gamma - 1) + temperature**2 / (1 + temperature)
            rows = np.stack([density, temperature, density * temperature, energy], -1)
            units = view.density, view.speed**2, heat, view.speed**2
            np.savetxt(
                name := f"matter{np.log(heat):.2f}.dat",
                rows.reshape(-1, 4) * units,
                header="density temperature pressure energy",
            )
            return {"file": name}
        if kind == "formulas":
            energy = f"T / {self.gamma - 1} + T^2 / (1 + T)"
            return {"pressure": formula("D * T", heat), "energy": formula(energy, view.speed**2)}
        return {"gamma": self.gamma, "stiffness": 0.1 * heat}

    def _body(self, view, formula):
        """A ball, or a shell in a line. It lies away from the sides, and on no corner of a cell."""
        places = zip("abc"[: self.dimensions], (0.43, 0.52, 0.47), strict=False)
        distance = f"sqrt({' + '.join(f'({s} - {x})^2' for s, x in places)}) - 0.213"
        if self.choice["bodies"] == "where":
            body = {"where": formula(f"{distance} < 0")}
        else:
            body = {"distance": formula(distance, view.length)}
        body["no_slip"] = self.choice["viscosity"]
        if self.choice["conductivity"] and self.choice["boundary"] == "temperature":
            body["temperature"] = view.speed**2 / self.gamma
        return body

    def _scheme(self, view):
        choice = self.choice
        plain = ("method", "reconstruction", "flux", "integrator", "limiter", "characteristic")
        plain += ("sharp_contacts", "low_mach")
        return {key: choice[key] for key in (*plain, "diffusion", "remap")} | {
            "viscosity": choice["artificial_viscosity"],
            "orbital_advection": choice["orbital_advection"],
            "ring_average": choice["ring_average"] and False,
            "dual_energy": choice["dual_energy"] and 1e-3,
            "order": choice["order"] and 4,
            "max_alfven_speed": choice["max_alfven_speed"]
            and self.field * view.speed * (0.5 if self.jump else 5) + 1e-3 * view.speed,
        }

    def _source(self, view):
        """A force that turns the flow about a, or in a curved mesh none."""
        first, second = (self.components[view.order[n]] for n in (1, 2))
        rate = view.sign(1) * view.sign(2) / view.time

        def turning(gas):
            if self.geometry != "cartesian":
                return {"mass": 0.0}
            return {
                f"momentum_{first}": rate * gas["density"] * gas[f"velocity_{second}"],
                f"momentum_{second}": -rate * gas["density"] * gas[f"velocity_{first}"],
            }

        return turning

    def undo(self, view, snapshot):
        """The fields and coordinates of a run in that view, as those of the plain one."""
        names, found, snapshot = self.components, {}, snapshot.uniform(0)
        for name in (n for n in (*snapshot.fields, *snapshot.nodes) if "face_field" not in n):
            values, (stem, _, last) = snapshot[name] / view.unit_of(name), name.rpartition("_")
            values = values / self.units.field ** (stem == "magnetic_field")
            if last in names:
                n = view.order.index(names.index(last))
                values = values * view.sign(n) / (1 if stem or last in self.angles else view.length)
                name = f"{stem}_{names[n]}".lstrip("_")
            values = values.transpose(view.order[: self.dimensions])
            found[name] = values if view.mirrored is None else np.flip(values, view.mirrored)
        return found
