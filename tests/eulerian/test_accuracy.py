import numpy as np
import pytest
from support import RECONSTRUCTION_CHOICES, box, finished, l1_error, label, long, order

import hydro
from hydro.experiments.criteria import PEER_SCHEMES
from hydro.numerics.riemann import FLUXES, SPLIT_FLUX

ALL_FLUXES = [name for name in (*FLUXES, SPLIT_FLUX) if name != "hlld"]


def test_shu_osher_against_a_fine_run():
    fine = hydro.run("shu_osher", {"mesh.x.cells": 6400})["density"].reshape(400, -1).mean(axis=1)
    errors = [abs(hydro.run("shu_osher", s)["density"] - fine).mean() for s in PEER_SCHEMES]
    assert np.all(np.less_equal(errors, (3.86e-2, 1.97e-2, 1.36e-2))), errors


@pytest.mark.parametrize("flux", [f if f in ("hllc", SPLIT_FLUX) else long(f) for f in ALL_FLUXES])
@pytest.mark.parametrize("scheme", RECONSTRUCTION_CHOICES, ids=label)
def test_every_combination_converges_on_sod(scheme, flux):
    overrides = {"scheme": scheme | {"flux": flux}}
    coarse, fine = (l1_error("sod", overrides | {"mesh.x.cells": n}) for n in (64, 256))
    first_order = scheme.get("reconstruction") == "constant"
    assert coarse / fine > (1.9 if first_order else 2.3)


@pytest.mark.parametrize(
    ("scheme", "least"),
    [
        *(({"integrator": name}, 1.9) for name in ("hancock", "rk2", "rk3")),
        ({"integrator": "traced"}, 2.9),
        ({"order": 4}, 3.9),
        ({"flux": SPLIT_FLUX}, 1.9),
        ({"reconstruction": "ppm", "integrator": "rk2"}, 1.9),
        *((scheme, 2.9) for scheme in RECONSTRUCTION_CHOICES[-4:]),
        ({"reconstruction": "weno5", "flux": SPLIT_FLUX, "characteristic": True}, 2.9),
    ],
    ids=label,
)
def test_order_on_a_sound_wave(scheme, least):
    overrides = {"scheme": scheme, "parameters.amplitude": 1e-7, "time.cfl": 0.8}
    sizes = (32, 64) if least > 2 else (256, 512)
    assert order(*(l1_error("sound_wave", overrides | {"mesh.x.cells": n}) for n in sizes)) >= least


@pytest.mark.full
def test_order_on_the_vortex():
    cases = ({"mesh.x.cells": n, "mesh.y.cells": n, "time.end": 2} for n in (128, 256))
    assert order(*(l1_error("isentropic_vortex", case) for case in cases)) >= 1.9


@pytest.mark.full
def test_order_on_an_oblique_wave_in_three_dimensions():
    def fields(phase):
        wave = f"1e-6 * sin(2*pi*({phase}))"
        velocities = {f"velocity_{axis}": f"{wave} / sqrt(3)" for axis in "xyz"}
        return {"density": f"1 + {wave}", "pressure": f"1/gamma + {wave}", **velocities}

    exact = fields("x + y + z - sqrt(3)*t")
    setups = (box([n] * 3, fields("x + y + z"), 0.3, exact=exact) for n in (24, 48))
    assert order(*map(l1_error, setups)) >= 1.9


@pytest.mark.parametrize(
    "scheme", [{}, {"integrator": "rk2"}, *RECONSTRUCTION_CHOICES[-4:-2]], ids=label
)
@pytest.mark.parametrize("cells", [[32], [16, 16], [8, 8, 8]], ids=str)
def test_noise_does_not_grow_at_the_stability_limit(cells, scheme):
    initial = {"density": "1 + 1e-6*noise()", "pressure": "1 + 1e-6*noise()", "velocity_x": 3}
    initial |= {"velocity_y": -3, "velocity_z": 3}
    last = finished(box(cells, initial, 2, scheme=scheme), {"time.cfl": 1}).view()
    assert abs(last["pressure"] - 1).max() < 1e-6
