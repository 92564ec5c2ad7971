import numpy as np
import pytest
from support import box, label, long

import hydro

SHARP = {"sharp_contacts": True}
SCHEMES = [{}, long({"reconstruction": "ppm"}), long({"integrator": "rk3"}), long({"order": 4})]


def carried(shape, cells, end, scheme, pressure=1, rise=9):
    """As a density, and as a tracer."""
    wind = {"pressure": pressure, "velocity_x": 1, "velocity_y": 0.5}
    dense = hydro.run(box(cells, wind | {"density": f"1 + {rise} * ({shape})"}, end, scheme=scheme))
    dyed = hydro.run(
        box(cells, wind | {"density": 1, "tracers": {"dye": shape}}, end, scheme=scheme)
    )
    assert abs(dense["velocity_x"] - 1).max() < 1e-9
    return (dense["density"] - 1) / rise, dyed["dye"]


@pytest.mark.parametrize("pressure", [1, 1e-4])
@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_a_jump_stays_narrow_over_fifty_crossings(scheme, pressure):
    for values in carried("abs(x) < 0.25", [64], 50.003, SHARP | scheme, pressure):
        assert (abs(values - 0.5) < 0.45).sum() <= 2 * 3 and abs(values - 0.5).max() < 0.5 + 1e-9


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_a_disc_stays_round_and_within_its_bounds(scheme):
    x = (np.arange(48) + 0.5) / 48 - 0.5
    from_edge = 48 * (np.hypot(x[:, None], x) - 0.3)
    for values in carried("hypot(x, y) < 0.3", [48, 48], 4, SHARP | scheme, rise=999):
        assert values[from_edge < -2].min() > 0.9 and values[from_edge > 2].max() < 0.1
        assert abs(values - 0.5).max() < 0.5 + 1e-6


@pytest.mark.parametrize("scheme", SCHEMES[:2], ids=label)
def test_a_smooth_wave_is_not_steepened(scheme):
    scheme = scheme | {"integrator": "traced"} if scheme else scheme
    plain, sharp = (carried("sin(2*pi*x)^2", [64], 5, one) for one in (scheme, SHARP | scheme))
    exact = np.sin(2 * np.pi * ((np.arange(64) + 0.5) / 64 - 0.5)) ** 2
    for first, second in zip(plain, sharp, strict=True):
        assert abs(second - exact).mean() < 1.2 * abs(first - exact).mean()


def test_the_saddle_points_of_a_smooth_wave_are_left_alone():
    shape, scheme = "sin(2*pi*x) * sin(2*pi*y)", {"integrator": "traced"}
    plain, sharp = (
        carried(shape, [64, 64], 2, one, rise=0.5)[0] for one in (scheme, SHARP | scheme)
    )
    assert abs(plain - sharp).max() < 1e-4
