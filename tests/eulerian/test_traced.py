"""PPM in one stage."""

import numpy as np
import pytest
from support import box, cells, finished, l1_error, long, order

import hydro
from hydro.kernels.states import State
from hydro.numerics.integrators import traced_parabola

TRACED = ["scheme.integrator=traced"]


@pytest.mark.parametrize("courant", [0.1, 0.5, 1.0])
def test_a_face_gets_the_mean_of_what_crosses_it(courant):
    integral = np.polynomial.Polynomial([0.3, -1.1, 0.7]).integ()
    mean, shape = integral(1) - integral(0), integral.deriv()
    _, up, rise = traced_parabola(mean - shape(0), shape(1) - mean, State(), courant, 1.0, None)
    crossing = (integral(1) - integral(1 - courant)) / courant
    assert mean - courant * rise + up == pytest.approx(crossing, rel=1e-14)


@pytest.mark.parametrize("dimensions", [2, long(3)])
def test_an_oblique_sound_wave_and_a_tracer_are_of_third_order(dimensions):
    axes = "xyz"[:dimensions]
    phase, speed = f"2*pi*({'+'.join(axes)} - {{}}*t)", dimensions**0.5

    def wave(time):
        sound = f"1e-7 * sin({phase.format(speed + 0.9)})".replace("*t", f"*{time}")
        fields = {f"velocity_{n}": f"{0.9 * (n == 'x')} + {sound} / {speed}" for n in axes}
        return fields | {"density": f"1 + {sound}", "pressure": f"1/gamma + {sound}"}

    dye = f"sin({phase.format(0.9)})"
    initial = wave(0) | {"tracers": {"dye": dye.replace("*t", "*0")}}
    setups = [box([n] * dimensions, initial, 0.5, exact=wave("t") | {"dye": dye}) for n in (24, 48)]
    assert order(*(l1_error(one, TRACED) for one in setups)) > 2.9
    assert order(*(l1_error(one, TRACED, "dye") for one in setups)) > 2.2  # its peaks are bounds


def test_waves_that_cold_gas_carries_across_the_mesh_do_not_grow():
    wind = {"pressure": 1e-6, "velocity_x": 1, "velocity_y": 0.15}
    setup = box([32, 32], wind | {"density": "1 + 0.01 * sin(2*pi*(x - 2*y))"}, 30)
    assert 0.9 < hydro.run(setup, TRACED)["density"].std() / (0.01 / 2**0.5) < 1


def test_the_vortex_has_no_larger_error_than_the_peers_three_stages():
    assert l1_error("isentropic_vortex", TRACED + cells(x=64, y=64)) < 5.4e-4


@pytest.mark.full
def test_a_blast_at_low_beta_needs_no_floor():
    totals = finished("low_beta_blast", TRACED).solver.totals()
    assert not totals["floored_cells"] and totals["max_div_b"] < 1e-12


def test_a_dense_blob_digs_no_holes():
    wind = {"pressure": 1, "velocity_x": 1, "velocity_y": 1}
    least, setup = [], box([64, 64], wind | {"density": "1 + 99 * (hypot(x, y) < 0.25)"}, 1)
    finished(setup, TRACED, callback=lambda run: least.append(run.view()["density"].min()))
    assert min(least) > 0.9
