"""The weight of the gas between two cells, if it lies on one polytrope."""

from hydro.kernels.common import clamp
from hydro.kernels.lanes import Lanes, State, pointwise


@pointwise
def _squared_contrast(pair: State) -> Lanes:
    """((b − a)/(b + a))²."""
    contrast = (pair[1] - pair[0]) / (pair[1] + pair[0])
    return contrast * contrast


@pointwise
def polytropic_pull(density: State, pressure: State, forces: State) -> Lanes:
    """What to add to the force on both halves, so that the trapezoidal rule gives that weight.

    For p ∝ ρ^Γ with any Γ, ∫dp/ρ is Δp over the ratio of the logarithmic means of p and p/ρ. These
    are taken from their Padé approximants. It fades out from Γ = 1/2 to 1/3, as at a contact.
    """
    speeds = State(pressure[0] * density[1], pressure[1] * density[0])  # p/ρ, times both densities
    of_p, of_t, of_rho = map(_squared_contrast, (pressure, speeds, density))
    above = (pressure[0] + pressure[1]) * ((15 - 9 * of_p) * (15 - 4 * of_t))
    below = (speeds[0] + speeds[1]) * ((15 - 4 * of_p) * (15 - 9 * of_t))
    mean, weights = (density[0] * density[1]) * (above / below), density * forces
    lacking = mean * (forces[0] + forces[1]) - (weights[0] + weights[1])
    share = clamp((9 * of_p - of_rho) / (5 * of_p + 1e-300))
    return share * lacking / (density[0] + density[1])
