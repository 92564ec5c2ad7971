"""From a choice of options to a setup, as seen in a mirror, with axes exchanged, or in other units.

A problem is written once, in the coordinates a, b, c, which run from 0 to 1, and in units in which
the density and the speed of sound are about one.
"""

import math
import random
import re
from dataclasses import dataclass

import numpy as np
from net.options import ANGULAR, CARTESIAN, CYLINDRICAL, SURFACES

from hydro.formulas.units import Units
from hydro.mesh.grid import components_along
from hydro.problem.scheme import CLASSIC

_OMEGA, _SHEAR = 0.9, -1.35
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

    def unit_of(self, field):
        if field.startswith("velocity"):
            return self.speed
        if field.startswith("magnetic"):
            return self.speed * self.density**0.5
        units = {"density": self.density, "pressure": self.density * self.speed**2}
        return self.speed**2 if field.endswith("temperature") else units.get(field, 1)


class Problem:
    """A `rough` flow has jumps and any Mach number. A `smooth` one forms no shock in its time, and
    a `steady` one should not change.
    """

    def __init__(self, choice, seed, flow):
        self.choice, self.flow, generator = choice, flow, random.Random(seed)

        def between(low, high):
            return low * (high / low) ** generator.random()

        mesh = choice["mesh"]
        self.geometry = "cylindrical" if mesh in CYLINDRICAL else "spherical"
        self.geometry = "cartesian" if mesh in CARTESIAN else self.geometry
        self.axes = list(mesh if mesh in (*CARTESIAN, "rz") else "r")
        if mesh in ANGULAR:
            self.geometry, *self.axes = ANGULAR[mesh]
        self.dimensions, self.components = (
            len(self.axes),
            components_along(self.geometry, self.axes),
        )
        self.inner = 0.5 if mesh in ("ring", "shell", "disc", "globe") else 0.0
        self.is_whole = choice["other_sides"] == "periodic"
        self.angles = {"theta": (0, math.pi), "phi": (0, 2 * math.pi)}
        if not self.is_whole:
            self.angles = {"theta": (math.pi / 4, 3 * math.pi / 4), "phi": (0, math.pi / 2)}
        self.has_centre = self.geometry != "cartesian" and not self.inner
        self.is_moving = choice["method"] == "lagrangian"
        self.units = Units(choice["units"])
        self.has_poloidal_field = not self.is_moving
        self.is_periodic = [choice["boundary"] == "periodic"]
        self.is_periodic += [self.is_whole and axis != "theta" for axis in self.axes[1:]]

        self.mach, self.gamma = between(0.01, 100), 1 + between(0.01, 2)
        self.field = math.sqrt(2 / between(0.01, 100)) * (choice["equations"] == "mhd")
        self.is_threaded = generator.random() < 0.5 and self.geometry == "cartesian"
        """Whether a field runs along a."""
        self.is_threaded &= not (choice["frame"] and flow == "steady")
        self.diffusivity, contrast = between(1e-3, 1), between(2, 100)
        self._phases = [generator.uniform(0, 2 * math.pi) for _ in range(16)]
        is_fragile = choice["method"] in CLASSIC or choice["artificial_viscosity"] == "none"
        self.jump = contrast * (flow == "rough" and not is_fragile)
        self.stirring = self.mach if self.jump else min(self.mach, 0.2) * (flow != "steady")
        self.end = 0.1 / (1 + self.field)
        if self.jump:
            self.end = 0.25 / self.dimensions / (3 + 2 * self.field + self.stirring)

    def __repr__(self):
        numbers = ("mach", "gamma", "field", "is_threaded", "diffusivity", "jump")
        return " ".join([self.flow, *(f"{name}={getattr(self, name):.3g}" for name in numbers)])

    def _wave(self, number):
        along = " + ".join("abc"[: self.dimensions])
        across = " * ".join(f"cos(2*pi*{s})" for s in "abc"[: self.dimensions])
        if self.has_centre:  # even in r
            along = along.replace("a", "a^2")
        return f"(0.7 * sin(2*pi*({along}) + {self._phases[number]}) + 0.3 * {across})"

    @property
    def _fading(self):
        """What keeps a disturbance away from the sides."""
        sides = (s for s, periodic in zip("abc", self.is_periodic, strict=False) if not periodic)
        return " * ".join([*(f"sin(pi*{s})^2" for s in sides), "1"])

    @property
    def _gravity(self):
        """g along a, and its potential."""
        if self.is_periodic[0]:
            return "sin(2*pi*a)", "cos(2*pi*a) / (2*pi)"
        return ("-a", "a^2 / 2") if self.has_centre else ("-(1 - a/2)", "(a - a^2/4)")

    _sound = "1 + 0.3 * cos(2*pi*a)"

    def _fields(self):
        """Density, pressure, and by logical axis velocity, field and vector potential."""
        choice, radius, fading = self.choice, f"(a + {self.inner})", self._fading
        gamma = 1 if choice["isothermal"] else self.gamma
        velocity, field, potential = ["0"] * 3, ["0"] * 3, ["0"] * 3
        if self.is_threaded:
            field[0] = f"{0.5 * self.field}"
        azimuth = self.components.index("y" if self.geometry == "cartesian" else "phi")
        if "theta" in self.axes:
            lower, upper = self.angles["theta"]
            radius += f" * sin({lower} + {upper - lower} * b)"
        swirl = [f"0.7 * {radius}"] * bool(choice["rotation"])
        if choice["frame"] == "turning" and self.geometry != "cartesian":
            swirl += [f"-{_OMEGA} * {radius}"]
        swirl += [f"{_SHEAR} * a"] * (choice["frame"] == "shearing")
        if swirl:
            is_blocked = "phi" in self.axes and not self.is_whole and self.flow == "smooth"
            velocity[azimuth] = f"({' + '.join(swirl)})" + f" * {fading}" * (
                choice["boundary"] == "no_slip" or is_blocked
            )
        if self.flow == "steady":
            fall = [f"(0.7 * {radius})^2 / 2"] * bool(choice["rotation"])
            fall += [f"-{self._gravity[1]}"] * bool(choice["gravity"])
            density = f"exp({gamma} * ({' + '.join([*fall, '0'])}))"
            can_hold = choice["boundary"] not in ("symmetry", "vacuum") and "z" in self.components
            if can_hold and not self.is_threaded:
                field[self.components.index("z")] = f"{self.field}"
            if self.geometry == "cylindrical" and "z" in self.axes:
                field[self.dimensions - 1] += f" * {self.is_whole and not self.is_moving:d}"
            density += f" / ({self._sound})^2" * (choice["isothermal"] == "local")
            return density, f"{density} / {gamma}", velocity, field, potential
        density, pressure = (
            f"(1 + 0.3 * {self._wave(n)} * {fading} + {self.jump} * ({self._wave(n + 2)} > 0.43))"
            for n in range(2)
        )
        for n in range(1 if self.axes == ["r"] and self.geometry == "spherical" else 3):
            if self.components[n] != "phi" or "phi" in self.axes:
                mean = f"{velocity[n]} + " * (velocity[n] != "0")
                velocity[n] = f"{mean}{self.stirring} * {self._wave(4 + n)} * {fading}"
        for n in range(self.dimensions, 3):
            field[n] = f"{self.field} * {self._wave(7 + n)} * {fading}"
        if self.dimensions > 1 and (self.geometry == "cartesian" or self.has_poloidal_field):
            for n in range(2 * (self.dimensions == 2), 3):
                potential[n] = f"{0.1 * self.field} * {self._wave(10 + n)} * ({fading})^2"
        return density, f"{pressure} / {gamma}", velocity, field, potential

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
        state |= {} if choice["isothermal"] else {"pressure": formula(pressure, heat)}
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
            # B is taken for a polar vector here, which makes A an axial one.
            handedness = np.linalg.det(np.eye(3)[list(view.order)] * list(map(view.sign, range(3))))
            curl = vector("vector_potential", potential, unit * view.length * handedness)

        centres = None if "theta" in axes else choice["centres"]  # midpoints are refused there
        mesh = {"geometry": self.geometry, "centres": centres}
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
            is_orbit = axis in ("y", "phi") and (
                choice["orbital_advection"] is not None or choice["frame"]
            )
            if choice["spacing"] and not is_orbit:
                mesh[axis]["spacing"] = formula(f"1 + 0.3 * sin(2*pi*{'abc'[n]} + 1)")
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
        return setup, {"source": self._source(view)} if choice["source"] else {}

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
        if not choice["isothermal"]:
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
                    "omega": _OMEGA / view.time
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
            "cooling": {
                "cooling": formula(f"D^2 * {root}(T)", 3 * heat / view.time),
                "heating": formula(f"D^2 * sqrt({temperature})", 3 * heat / view.time),
            },
            "materials": {"materials": {"stiff": {"gamma": 2.5, "where": formula("a > 0.5")}}},
            "two_temperature": {"two_temperature": {"relaxation_time": 0.03 * view.time}},
            "radiation": {
                "radiation": {
                    "a": 0.3 * view.density / view.speed**6,
                    "c": 10 * view.speed,
                    "opacity": 100 / (view.density * view.length),
                }
            },
        }
        physics = {"equations": choice["equations"]}
        physics |= {} if choice["isothermal"] else {"gamma": self.gamma}
        return physics | {k: v for name in keys if choice[name] for k, v in keys[name].items()}

    def _scheme(self, view):
        choice = self.choice
        plain = ("method", "reconstruction", "flux", "integrator", "limiter", "characteristic")
        return {key: choice[key] for key in (*plain, "diffusion")} | {
            "viscosity": choice["artificial_viscosity"],
            "orbital_advection": choice["orbital_advection"],
            "ring_average": choice["ring_average"] and False,
            "dual_energy": choice["dual_energy"] and 1e-3,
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
        names, found = self.components, {}
        for name in (*snapshot.fields, *snapshot.nodes):
            values, (stem, _, last) = snapshot[name] / view.unit_of(name), name.rpartition("_")
            values = values / self.units.field ** (stem == "magnetic_field")
            if last in names:
                n = view.order.index(names.index(last))
                values = values * view.sign(n) / (1 if stem or last in self.angles else view.length)
                name = f"{stem}_{names[n]}".lstrip("_")
            values = values.transpose(view.order[: self.dimensions])
            found[name] = values if view.mirrored is None else np.flip(values, view.mirrored)
        return found
