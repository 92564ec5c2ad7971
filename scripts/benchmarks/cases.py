"""The problems, as hydro's arguments and as the input of Athena++."""

import math
from dataclasses import dataclass, replace

MOVING = "lagrangian", "ale"
_SETUPS = {"gas_blast": "blast_3d", "mhd_blast": "mhd_blast_3d", "shock_tube": "sod"}
_BLAST = {"pamb": 0.1, "prat": 100, "radius": 0.1, "b0": 1, "angle": 45}
_SOD = {"shock_dir": 1, "xshock": 0, "dl": 1, "pl": 1, "dr": 0.125, "pr": 0.1}
_AT_REST = dict.fromkeys(["ul", "vl", "wl", "ur", "vr", "wr"], 0)


def input_text(sections: dict[str, dict]) -> str:
    """An input file of Athena++."""
    return "".join(
        f"<{name}>\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )


@dataclass(frozen=True)
class Case:
    """One problem. The cells are cubes, and the longest side has length one."""

    peer: str
    """How the names of the peer's executables begin."""
    cells: tuple[int, ...]
    end: float
    scheme: str = "muscl"

    def with_side(self, cells: int) -> "Case":
        """The same on a square or cube of this many cells a side."""
        return replace(self, cells=(cells,) * len(self.cells))

    @property
    def size(self) -> str:
        """The mesh, as in 8x2048."""
        return "x".join(map(str, self.cells))

    @property
    def _half_widths(self) -> list[float]:
        return [0.5 * n / max(self.cells) for n in self.cells]

    @property
    def arguments(self) -> list[str]:
        """The setup and its overrides."""
        mesh = [f"mesh.{axis}.cells={n}" for axis, n in zip("xyz", self.cells, strict=False)]
        if self.peer == "gas_blast" and len(self.cells) == 2:
            mesh += ["mesh.z=null", "initial.pressure=where(x^2 + y^2 < 0.01, 10, 0.1)"]
            mesh += [f"mesh.x.range=[-{self._half_widths[0]}, {self._half_widths[0]}]"]
        keys = dict.fromkeys(MOVING, "method") | {"traced": "integrator"}
        key = keys.get(self.scheme, "reconstruction")
        rest = [f"time.end={self.end}", "output=null", f"scheme.{key}={self.scheme}"]
        return [_SETUPS.get(self.peer, self.peer), *mesh, *rest]

    @property
    def peer_blocks(self) -> set[tuple[int, ...]]:
        """The block sizes to try: the whole mesh, and those of its parts that divide it."""
        sides = {1: (256, 2048), 2: (64, 128, 224, 256), 3: (32, 48)}[len(self.cells)]
        blocks = {self.cells} | {tuple(min(n, side) for n in self.cells) for side in sides}
        return {b for b in blocks if not any(n % m for n, m in zip(self.cells, b, strict=True))}

    def peer_input(self, block: tuple[int, ...], steps: int = -1) -> str:
        """The same problem with an integrator of the same order, at the largest usual CFL."""
        return input_text(self._peer_sections(block, steps))

    def _peer_sections(self, block: tuple[int, ...], steps: int) -> dict[str, dict]:
        order, integrator = {"ppm": (3, "rk3"), "traced": (3, "vl2")}.get(self.scheme, (2, "vl2"))
        is_tube, mesh = self.peer == "shock_tube", {}
        cells, halves, block = ([*part, 1, 1] for part in (self.cells, self._half_widths, block))
        for n in (1, 2, 3):
            side = "outflow" if is_tube and n == 1 else "periodic"
            mesh |= {f"nx{n}": cells[n - 1], f"ix{n}_bc": side, f"ox{n}_bc": side}
            mesh |= {f"x{n}min": -halves[n - 1], f"x{n}max": halves[n - 1]}
        time = {"cfl_number": (0.8, 0.4, 0.3)[len(self.cells) - 1], "ncycle_out": 0}
        time |= {"tlim": self.end, "nlim": steps, "integrator": integrator, "xorder": order}
        return {
            "job": {"problem_id": "peer"},
            "time": time,
            "mesh": mesh,
            "meshblock": {f"nx{n}": block[n - 1] for n in (1, 2, 3)},
            "hydro": {"gamma": 1.4 if is_tube else 5 / 3},
            "problem": _SOD | _AT_REST if is_tube else _BLAST,
        }


CURVE = "density^2 * {}0.1{}".format(
    "".join(
        f"where(temperature < {0.1 * 1.15**n:.4f}, 0.1 * temperature^{0.31 + 0.02 * n:.2f}, "
        for n in range(40)
    ),
    ")" * 40,
)
"""Cooling by 41 power laws, most of which the blast meets."""

TERMS = {
    "viscous": ["physics.viscosity=1e-5*density", "physics.conductivity=1e-5*density"],
    "more_viscous": ["physics.viscosity=1e-3*density", "physics.conductivity=1e-3*density"],
    "resistive": ["physics.resistivity=1e-5"],
    "cooling": ["physics.cooling=0.1 * density^2 * sqrt(temperature)"],
    "cooling_0.7": ["physics.cooling=0.1 * density^2 * temperature^0.7"],
    "cooling_curve": [f"physics.cooling={CURVE}"],
    "tracers": ["initial.tracers={a: x > 0, b: y > 0, c: sin(pi*x), d: x*y}"],
    "self_gravity": ["physics.self_gravity.G=0.01"],
}
_PEER_TERMS = {
    "viscous": {"nu_iso": 1e-5, "kappa_iso": 1e-5},
    "more_viscous": {"nu_iso": 1e-3, "kappa_iso": 1e-3},
    "resistive": {"eta_ohm": 1e-5},
    "self_gravity": {"four_pi_G": 0.04 * math.pi},
}


@dataclass(frozen=True)
class Blast(Case):
    """A milder blast in the periodic box [-1, 1], with one of the `TERMS` or none."""

    term: str | None = None

    @property
    def _half_widths(self) -> list[float]:
        return [1.0] * len(self.cells)

    @property
    def arguments(self) -> list[str]:
        axes, field = "xyz"[: len(self.cells)], ""
        side = f"{{range: [-1, 1], cells: {self.cells[0]}, boundary: periodic}}"
        pressure = f"0.3 + 11.7 * ({' + '.join(f'{axis}^2' for axis in axes)} < 0.04)"
        if self.peer == "mhd_blast":
            field = ", magnetic_field_x: 1.4 * cos(pi/9), magnetic_field_y: 1.4 * sin(pi/9)"
        return [
            _SETUPS.get(self.peer, "blast_3d"),
            f"mesh={{{', '.join(f'{axis}: {side}' for axis in axes)}}}",
            f"initial={{density: 1, pressure: {pressure}{field}}}",
            *("physics.gamma=1.5", f"time.end={self.end}", "output=null"),
            *TERMS.get(str(self.term), ()),
        ]

    def _peer_sections(self, block: tuple[int, ...], steps: int) -> dict[str, dict]:
        blast = {"pamb": 0.3, "prat": 40, "radius": 0.2, "b0": 1.4, "angle": 20}
        problem = blast | _PEER_TERMS.get(str(self.term), {})
        return super()._peer_sections(block, steps) | {"hydro": {"gamma": 1.5}, "problem": problem}


@dataclass(frozen=True)
class Sphere(Case):
    """An off-centre MHD blast in r, θ, φ with logarithmic r: in a wedge, or round the poles."""

    has_poles: bool = False

    @property
    def _ranges(self) -> list[tuple[float, float]]:
        if self.has_poles:
            return [(0.5, 2), (0, math.pi), (0, 2 * math.pi)]
        return [(0.5, 2), (math.pi / 4, 3 * math.pi / 4), (-math.pi / 4, math.pi / 4)]

    @property
    def arguments(self) -> list[str]:
        sides = [", spacing: log", "", "" if self.has_poles else ", boundary: outflow"]
        axes = zip(("r", "theta", "phi"), self._ranges, self.cells, sides, strict=True)
        mesh = ", ".join(f"{a}: {{range: {list(r)}, cells: {n}{more}}}" for a, r, n, more in axes)
        initial = (
            "density: 1, pressure: 0.1 + 9.9 * (r^2 - 2*r*sin(theta)*cos(phi) + 1 < 0.04), "
            "magnetic_field_r: sin(theta) * cos(phi), magnetic_field_theta: cos(theta) * cos(phi), "
            "magnetic_field_phi: -sin(phi)"
        )
        rest = f"initial={{{initial}}}", f"time.end={self.end}", "output=null"
        return ["mhd_blast_3d", f"mesh={{geometry: spherical, {mesh}}}", *rest]

    def _peer_sections(self, block: tuple[int, ...], steps: int) -> dict[str, dict]:
        found = super()._peer_sections(block, steps)
        sides = ["outflow", "polar", "periodic"] if self.has_poles else ["outflow"] * 3
        for n, ((lower, upper), side) in enumerate(zip(self._ranges, sides, strict=True), 1):
            found["mesh"] |= {f"x{n}min": lower, f"x{n}max": upper}
            found["mesh"] |= {f"ix{n}_bc": side, f"ox{n}_bc": side}
        found["mesh"]["x1rat"] = 4 ** (1 / self.cells[0])
        place = {"radius": 0.2, "angle": 0, "x1_0": 1, "x2_0": math.pi / 2, "x3_0": 0}
        return found | {"problem": _BLAST | place}


CASES = {
    "gas_2d": Case("gas_blast", (512, 512), 0.008),
    "gas_3d": Case("gas_blast", (96, 96, 96), 0.008),
    "mhd_2d": Case("orszag_tang", (512, 512), 0.01),
    "mhd_3d": Case("mhd_blast", (96, 96, 96), 0.008),
    "viscous_2d": Blast("gas_blast", (448, 448), 0.02, term="viscous"),
    # 50 steps, since the first touches three new arrays and takes as long as several others.
    "viscous_3d": Blast("gas_blast", (96, 96, 96), 0.06, term="viscous"),
    "more_viscous_2d": Blast("gas_blast", (448, 448), 0.02, term="more_viscous"),
    "more_viscous_3d": Blast("gas_blast", (96, 96, 96), 0.06, term="more_viscous"),
    "resistive_2d": Blast("mhd_blast", (448, 448), 0.02, term="resistive"),
    "resistive_3d": Blast("mhd_blast", (96, 96, 96), 0.02, term="resistive"),
    "tracers_2d": Blast("tracer_blast", (448, 448), 0.02, term="tracers"),
    "tracers_3d": Blast("tracer_blast", (96, 96, 96), 0.03, term="tracers"),
    "self_gravity_3d": Blast("gravity_blast", (96, 96, 96), 0.03, term="self_gravity"),
    "sphere": Sphere("mhd_sphere", (96, 96, 96), 0.02),
    "sphere_poles": Sphere("mhd_sphere", (32, 64, 128), 0.01, has_poles=True),
    "thin": Case("gas_blast", (8, 2048), 0.03),
    "sod_256": Case("shock_tube", (256,), 0.2),
    "sod_16384": Case("shock_tube", (16384,), 0.02),
}
IDEAL_BOXES = ("gas_2d", "gas_3d", "mhd_2d", "mhd_3d")
MOVING_LINES = ("circuit_pinch", "radiating_star", "t_layer")
