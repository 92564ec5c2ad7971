"""What all methods ask of an equation of state."""

from typing import ClassVar

from hydro.kernels.lanes import Lanes, Record, iterate, maximum, minimum

_NUDGE = 1e-6


class EquationOfState(Record):
    """Its components are its constants, and its methods are pointwise. `energy` is the thermal
    energy per unit volume, E. The first six methods define it; the others follow from those.
    """

    gamma: Lanes
    """On a moving mesh each material has its own."""
    gas_constant: Lanes
    """R = k_B/μm_p, in p = ρRT; 1 in plain numbers."""

    meaning: ClassVar[str] = ""
    """Of its key, for the manual."""
    has_energy: ClassVar[bool] = True
    """False if the density alone sets the pressure, so that no energy is conserved."""

    def pressure(self, density: Lanes, energy: Lanes) -> Lanes:
        """p(ρ, E)."""
        raise NotImplementedError

    def energy(self, density: Lanes, pressure: Lanes) -> Lanes:
        """E(ρ, p)."""
        raise NotImplementedError

    def temperature(self, density: Lanes, pressure: Lanes) -> Lanes:
        """T(ρ, p)."""
        raise NotImplementedError

    def pressure_at(self, density: Lanes, temperature: Lanes) -> Lanes:
        """p(ρ, T)."""
        raise NotImplementedError

    def bulk_modulus(self, density: Lanes, pressure: Lanes) -> Lanes:
        """K = ρc² = ρ ∂p/∂ρ at fixed entropy."""
        raise NotImplementedError

    def grueneisen(self, density: Lanes, pressure: Lanes) -> Lanes:
        """Γ = ∂p/∂E at fixed density."""
        raise NotImplementedError

    def energy_at(self, density: Lanes, temperature: Lanes) -> Lanes:
        """E(ρ, T)."""
        return self.energy(density, self.pressure_at(density, temperature))

    def temperature_of(self, density: Lanes, energy: Lanes) -> Lanes:
        """T(ρ, E)."""
        return self.temperature(density, self.pressure(density, energy))

    def density_at(self, pressure: Lanes, temperature: Lanes) -> Lanes:
        """ρ(p, T), by Newton's method from a thin gas."""

        def newton(density: Lanes) -> tuple[Lanes, Lanes]:
            found, nudged = (self.pressure_at(s * density, temperature) for s in (1, 1 + _NUDGE))
            share = minimum(maximum(_NUDGE * (pressure - found) / (nudged - found), -0.5), 0.1)
            return density + share * density, abs(share) > 1e-12

        first = 1e-3 * pressure / (self.gas_constant * temperature)
        return iterate(newton, first, first == first, 200)

    def specific_energy(self, density: Lanes, temperature: Lanes) -> Lanes:
        """e(ρ, T), per unit mass."""
        return self.energy_at(density, temperature) / density

    def temperature_from(self, density: Lanes, specific_energy: Lanes) -> Lanes:
        """T(ρ, e)."""
        return self.temperature_of(density, density * specific_energy)

    def heat_capacity(self, density: Lanes, temperature: Lanes) -> Lanes:
        """∂E/∂T at fixed density."""
        above, below = (self.energy_at(density, (1 + s) * temperature) for s in (_NUDGE, -_NUDGE))
        return (above - below) / (2 * _NUDGE * temperature)

    def density_derivative(self, density: Lanes, pressure: Lanes) -> Lanes:
        """χ = ∂p/∂ρ at fixed E, which is (K − Γ(E + p))/ρ (Menikoff and Plohr 1989)."""
        enthalpy = self.energy(density, pressure) + pressure
        heating = self.grueneisen(density, pressure) * enthalpy
        return (self.bulk_modulus(density, pressure) - heating) / density

    def pressure_change(
        self, density: Lanes, pressure: Lanes, d_density: Lanes, d_energy: Lanes
    ) -> Lanes:
        """dp = Γ dE + χ dρ."""
        squeezing = self.density_derivative(density, pressure) * d_density
        return self.grueneisen(density, pressure) * d_energy + squeezing

    def energy_change(
        self, density: Lanes, pressure: Lanes, d_density: Lanes, d_pressure: Lanes
    ) -> Lanes:
        """dE = (dp − χ dρ)/Γ."""
        squeezing = self.density_derivative(density, pressure) * d_density
        return (d_pressure - squeezing) * (1 / self.grueneisen(density, pressure))

    def compressed_pressure(
        self, density: Lanes, specific_energy: Lanes, before: Lanes, volume: Lanes
    ) -> Lanes:
        """The pressure, at this density, of gas that had this energy per unit mass in the volume
        `before`: de = −p dV/m by the trapezoidal rule.
        """
        first = density * volume / before
        work = 1 / first - 1 / density
        old = self.pressure(first, first * specific_energy)
        new = self.pressure(density, density * (specific_energy + old * work))
        return self.pressure(density, density * (specific_energy + 0.5 * (old + new) * work))

    def pressure_after_work(self, density: Lanes, energy: Lanes, swelling: Lanes) -> Lanes:
        """The p = p(ρ, energy − p × swelling) of an implicit step, by Newton's method."""

        def newton(pressure: Lanes) -> tuple[Lanes, Lanes]:
            found = self.pressure(density, energy - pressure * swelling)
            change = (found - pressure) / (1 + self.grueneisen(density, found) * swelling)
            return pressure + change, abs(change) > 1e-9 * abs(pressure)

        first = self.pressure(density, energy)
        return iterate(newton, first, first == first, 20)

    def greatest_tension(self, pressure: Lanes) -> Lanes:
        """−p* of the acoustic relation at the escape speed 2c/(γ − 1), where a vacuum opens."""
        return pressure * ((self.gamma + 1) / (self.gamma - 1))
