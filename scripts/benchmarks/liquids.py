"""Shallow water and incompressible flow, each in turn with gas dynamics, on one core."""

from statistics import median

from processes import run_ours

_MACH = 0.01
_BOX = [f"mesh.{axis}={{range: [-1, 1], cells: 512, boundary: periodic}}" for axis in "xy"]
_HILL = "1 + exp(-50 * (x^2 + y^2))"
_WATER = {
    "flat": [],
    "with a bottom": ["physics.bottom=0.5 * sin(pi*x) * sin(pi*y)"],
    "and friction and rotation": [
        "physics.bottom=0.5 * sin(pi*x) * sin(pi*y)",
        "physics.friction.manning=0.02",
        "physics.coriolis=1",
    ],
}
_DENSITIES = {"one density": "1", "a density that varies": "1.5 + 0.5 * sin(x) * sin(y)"}


def _line(name: str, ratios: list[float]) -> None:
    print(f"{name:40}{median(ratios):7.2f} ({min(ratios):.2f} to {max(ratios):.2f})")


def liquids(repeats: int) -> None:
    """A spreading hill of water, and Taylor and Green's vortices with no drift."""
    print("Cell updates a second of shallow water, over those of gas on 512²")
    steps = [*_BOX, "exact=null", "--max-steps", "200"]
    gas = ["sod", f"initial={{density: 1, pressure: {_HILL}}}", "time.end=9", *steps]
    for name, more in _WATER.items():
        water = ["dam_break", f"initial.depth={_HILL}", *more, *steps]
        _line(name, [run_ours(gas).seconds / run_ours(water).seconds for _ in range(repeats)])
    print(f"\nTimes sooner than gas at Mach {_MACH}, on 128²")
    flow = ["taylor_green", "parameters={viscosity: 0, drift: 0}", "physics.viscosity=null"]
    flow += ["mesh.x.cells=128", "mesh.y.cells=128", "exact=null", "time.end=2"]
    pressure = f"initial.pressure={1 / (1.4 * _MACH**2)} + (cos(2*x) + cos(2*y)) / 4"
    for name, density in _DENSITIES.items():
        liquid = [*flow, f"initial.density={density}"]
        gas = [*liquid, "physics.equations=euler", pressure]
        _line(name, [run_ours(gas).seconds / run_ours(liquid).seconds for _ in range(repeats)])
