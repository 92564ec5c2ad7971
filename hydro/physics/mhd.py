"""Ideal MHD, seen along one direction, in units where the magnetic pressure is B²/2."""

from typing import Self

from hydro.kernels.common import clamp, dot
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved, Gas
from hydro.physics.state import MAGNETIC


@pointwise
def magnetic_energy(field: State) -> Lanes:
    """B²/2; zero for a field with no components."""
    return 0.5 * dot(field, field) if field else 0.0


class MagnetisedConserved(Conserved):
    """U = (ρ, ρv, E, B), or its flux. The energy includes B²/2."""

    bx: Lanes
    by: Lanes
    bz: Lanes


class Plasma(Gas):
    """W = (ρ, v, p, B), or a small change of it."""

    bx: Lanes
    by: Lanes
    bz: Lanes

    @property
    def field(self) -> State:
        """B."""
        return State(self.bx, self.by, self.bz)

    def _along_field(self, vector: State) -> Lanes:
        """B·vector. Exchanging the two transverse directions changes no bit."""
        return self.bx * vector[0] + (self.by * vector[1] + self.bz * vector[2])

    def total_pressure(self) -> Lanes:
        """p* = p + B²/2."""
        return self.pressure + 0.5 * self._along_field(self.field)

    def conserved(self, eos: EquationOfState) -> MagnetisedConserved:
        """U(W), with E = E_thermal + ρv²/2 + B²/2."""
        *rest, energy = self.gas.conserved(eos)
        return MagnetisedConserved(*rest, energy + 0.5 * self._along_field(self.field), *self.field)

    def flux_with(self, total_pressure: Lanes, energy: Lanes) -> MagnetisedConserved:
        """F = (ρu, ρuv + p* x̂ − Bx B, (E + p*)u − Bx v·B, uB − Bx v), for any p* and E."""
        density, u, v, w, _, bx, by, bz = self
        flow = density * u
        return MagnetisedConserved(
            flow,
            (flow * u + total_pressure) - bx * bx,
            flow * v - bx * by,
            flow * w - bx * bz,
            (energy + total_pressure) * u - bx * self._along_field(self.velocity),
            0.0,
            u * by - v * bx,
            u * bz - w * bx,
        )

    def flux(self, eos: EquationOfState) -> MagnetisedConserved:
        """F(W)."""
        return self.flux_with(self.total_pressure(), self.conserved(eos).energy)

    def _squared_speeds(self, eos: EquationOfState) -> State:
        """c², the squared Alfvén speed along the direction, c_f², and c_f² − c_s².

        c_f² = (c² + a² + √((a² − c²)² + 4c²a⊥²))/2, a form whose root cannot go negative.
        """
        stiffness, (x, y, z) = eos.bulk_modulus(self.density, self.pressure), self.field
        sound, along, across = State(stiffness, x * x, y * y + z * z) * (1 / self.density)
        gap = (along + across) - sound
        split = sqrt(gap * gap + 4 * sound * across)
        return State(sound, along, 0.5 * (((along + across) + sound) + split), split)

    def fastest_wave(self, eos: EquationOfState) -> Lanes:
        """The fast magnetosonic speed, c_f."""
        return sqrt(self._squared_speeds(eos)[2])

    def drift(self, slope: Self, eos: EquationOfState) -> "Plasma":
        """A ∂W/∂x in the primitive form, with ∂B/∂t + v·∇B = B·∇v − B ∇·v."""
        gas, (bx, by, bz), volume = self.gas.drift(slope.gas, eos), self.field, 1 / self.density
        return Plasma(
            gas.density,
            gas.u + (by * slope.by + bz * slope.bz) * volume,
            gas.v - bx * slope.by * volume,
            gas.w - bx * slope.bz * volume,
            gas.pressure,
            self.u * slope.bx,
            self.u * slope.by + (by * slope.u - bx * slope.v),
            self.u * slope.bz + (bz * slope.u - bx * slope.w),
        )

    def hoop_stress(self, direction: int) -> Lanes:
        """ρv² − B² along a direction."""
        return self.gas.hoop_stress(direction) - self.field[direction] * self.field[direction]

    def geometric_source(self, axis: int, direction: int, eos: EquationOfState) -> "Plasma":
        """With the tension of the field, and its stretching."""
        gas, field = self.gas.geometric_source(axis, direction, eos), self.field
        velocity, stretching = list(gas.velocity), list(-self.velocity[axis] * field)
        tension = field[direction] * (1 / self.density)
        velocity[axis] -= tension * field[direction]
        velocity[direction] += tension * field[axis]
        stretching[direction] = -self.velocity[direction] * field[axis]
        return Plasma(gas.density, *velocity, gas.pressure, *stretching)

    def wave_basis(self, eos: EquationOfState) -> State:
        """The numbers in the eigenvectors, scaled to stay regular where waves coincide.

        They are α_f, α_s, α_f c_f/c, α_s c_s sign(Bx)/c, the direction of the transverse field, √ρ
        and c (Roe and Balsara 1996).
        """
        sound, along, fast, split = self._squared_speeds(eos)
        slow = sound * along / fast
        share = where(split > 0, clamp((sound - slow) / split), 1.0)
        strength = sqrt(self.by * self.by + self.bz * self.bz)
        y, z = where(strength > 0, State(self.by, self.bz) / strength, 0.5**0.5)
        slow_part = where(self.bx < 0, -1.0, 1.0) * sqrt((1 - share) * slow / sound)
        fast_part, roots = sqrt(share * fast / sound), sqrt(State(self.density, sound))
        return State(sqrt(share), sqrt(1 - share), fast_part, slow_part, y, z, *roots)

    def to_waves(self, change: Self, basis: State) -> State:
        """The strengths of the fast, Alfvén and slow waves to the left, the entropy wave, those to
        the right in reverse order, and the change in Bx.
        """
        d_density, du, dv, dw, d_pressure, dbx, dby, dbz = change
        alpha_f, alpha_s, fast_part, slow_part, y, z, root, speed = basis
        sign = where(self.bx < 0, -1.0, 1.0)
        # All as velocities: the parts of a change that are even in a mirror, and the odd ones.
        squeeze = d_pressure / (root * root * speed)
        stretch, twist = State(y * dby + z * dbz, y * dbz - z * dby) * (1 / root)
        slide, spin = y * dv + z * dw, y * dw - z * dv
        even = State(
            alpha_f * squeeze + alpha_s * stretch, twist, alpha_s * squeeze - alpha_f * stretch
        )
        odd = State(
            fast_part * du - slow_part * slide,
            -sign * spin,
            sign * (slow_part * du + fast_part * slide),
        )
        left, right = 0.5 * (even - odd), 0.5 * (even + odd)
        return State(*left, d_density * (speed * speed) - d_pressure, *right[::-1], dbx)

    def from_waves(self, waves: State, basis: State) -> "Plasma":
        """The inverse of `to_waves`."""
        alpha_f, alpha_s, fast_part, slow_part, y, z, root, speed = basis
        sign = where(self.bx < 0, -1.0, 1.0)
        left, right = waves[:3], waves[6:3:-1]
        even, odd = right + left, (right - left) * State(1.0, -sign, sign)
        d_pressure = (root * root * speed) * (alpha_f * even[0] + alpha_s * even[2])
        stretch, twist = root * (alpha_s * even[0] - alpha_f * even[2]), root * even[1]
        slide, spin = fast_part * odd[2] - slow_part * odd[0], odd[1]
        return Plasma(
            (waves[3] + d_pressure) / (speed * speed),
            fast_part * odd[0] + slow_part * odd[2],
            y * slide - z * spin,
            z * slide + y * spin,
            d_pressure,
            waves[7],
            y * stretch - z * twist,
            z * stretch + y * twist,
        )

    def primitive_change(self, change: Conserved, eos: EquationOfState) -> "Plasma":
        """∂W/∂U times a small change of the conserved variables."""
        gas, d_field = self.gas.primitive_change(change, eos), change[MAGNETIC:]
        loss = eos.grueneisen(self.density, self.pressure) * self._along_field(d_field)
        return Plasma(*gas.replace(pressure=gas.pressure - loss), *d_field)

    def conserved_change(self, change: Self, eos: EquationOfState) -> MagnetisedConserved:
        """The inverse of `primitive_change`."""
        *rest, energy = self.gas.conserved_change(change.gas, eos)
        return MagnetisedConserved(*rest, energy + self._along_field(change.field), *change.field)


def with_field(gas: Gas, field: tuple[Lanes, ...]) -> Gas:
    """The primitive state of gas in a field, if that has any components."""
    return Plasma(*gas, *field) if field else gas
