"""From a choice of options to a flow.

It is written once, in the coordinates a, b, c, which run from 0 to 1, and in units in which the
density and the speed of sound are about one.
"""

import math
import random

from net.options import ANGULAR, CARTESIAN, CYLINDRICAL

from hydro.formulas.units import Units
from hydro.mesh.grid import components_along
from hydro.problem.scheme import CLASSIC, MOVING

OMEGA, _SHEAR = 0.9, -1.35


class Flow:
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
        self.is_moving = choice["method"] in MOVING
        self.units = Units(choice["units"])
        self.has_poloidal_field = not self.is_moving
        self.is_periodic = [choice["boundary"] == "periodic"]
        self.is_periodic += [self.is_whole and axis != "theta" for axis in self.axes[1:]]

        self.mach, self.gamma = between(0.01, 100), 1 + between(0.01, 2)
        self.is_barotropic = bool(choice["isothermal"]) or choice["matter"] == "barotropic"
        self.field = math.sqrt(2 / between(0.01, 100)) * (choice["equations"] == "mhd")
        self.is_threaded = generator.random() < 0.5 and self.geometry == "cartesian"
        """Whether a field runs along a."""
        self.is_threaded &= not (choice["frame"] and flow == "steady")
        self.diffusivity, contrast = between(1e-3, 1), between(2, 100)
        if choice["refinement"] and self.dimensions > 1:  # as stiff on cells a quarter as wide
            self.diffusivity /= 16
            if mesh in ("barrel", "meridian") and choice["diffusion"]:  # the first are far narrower
                self.diffusivity /= 1000
        if choice["frozen"] == "temperature":  # its jumps pump gas until a cell is empty
            contrast = min(contrast, 3)
        is_wide = self.field and choice["reconstruction"] in ("ppm", "weno5")
        self.has_large_blocks = bool(choice["refinement"] and is_wide)
        """Whether they may need 16 cells on a side."""
        self._phases = [generator.uniform(0, 2 * math.pi) for _ in range(16)]
        is_fragile = choice["method"] in CLASSIC or choice["artificial_viscosity"] == "none"
        self.jump = contrast * (flow == "rough" and not is_fragile)
        self.stirring = self.mach if self.jump else min(self.mach, 0.2) * (flow != "steady")
        self.end = 0.1 / (1 + self.field)
        if self.jump:
            self.end = 0.25 / self.dimensions / (3 + 2 * self.field + self.stirring)
            if self.has_large_blocks and self.dimensions == 3:  # they take minutes otherwise
                self.end /= 4
        elif self._has_narrow_cells:  # they set the step
            self.end /= 10

    @property
    def _has_narrow_cells(self):
        """Whether those round an axis or pole are not joined, and are fine or diffuse."""
        choice = self.choice
        has_axis = choice["mesh"] == "barrel" or (choice["mesh"] == "globe" and self.is_whole)
        return has_axis and bool(choice["refinement"] or (choice["bodies"] and choice["viscosity"]))

    def twin(self, choice, seed):
        """The same flow under other numerics."""
        other = type(self)(choice, seed, self.flow)
        for name in ("has_poloidal_field", "has_large_blocks", "diffusivity"):
            setattr(other, name, getattr(self, name))
        return other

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
        gamma = 1 if self.is_barotropic else self.gamma
        velocity, field, potential = ["0"] * 3, ["0"] * 3, ["0"] * 3
        if self.is_threaded:
            field[0] = f"{0.5 * self.field}"
        azimuth = self.components.index("y" if self.geometry == "cartesian" else "phi")
        if "theta" in self.axes:
            lower, upper = self.angles["theta"]
            radius += f" * sin({lower} + {upper - lower} * b)"
        swirl = [f"0.7 * {radius}"] * bool(choice["rotation"])
        if choice["frame"] == "turning" and self.geometry != "cartesian":
            swirl += [f"-{OMEGA} * {radius}"]
        swirl += [f"{_SHEAR} * a"] * (choice["frame"] == "shearing")
        if swirl:
            is_blocked = azimuth < self.dimensions and not self.is_whole and self.flow == "smooth"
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
