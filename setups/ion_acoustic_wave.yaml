description: The pressure of hot electrons and the inertia of cool ions make a slow sound wave
parameters: {k: 0.5, ion_mass: 25, ion_temperature: 0.05, amplitude: 1e-6}
definitions:
  spread: sqrt(ion_temperature / ion_mass)
  ripple: amplitude * cos(k*x)
physics: {equations: vlasov}
mesh:
  x: {range: [0, 2*pi / k], cells: 32, boundary: periodic}
  velocity_x: {range: [-7, 7], cells: 1024}
initial:
  species:
    electrons:
      charge: -1
      distribution: (1 + ripple / (1 + k^2)) * exp(-velocity_x^2 / 2) / sqrt(2*pi)
    ions:
      charge: 1
      mass: ion_mass
      velocity_x: {range: [-8 * spread, 8 * spread], cells: 128}
      distribution: (1 + ripple) * exp(-(velocity_x / spread)^2 / 2) / (sqrt(2*pi) * spread)
time: {end: 400}
