description: The laser-driven shell on a polar mesh, under light with a ripple
units: cgs
parameters: {radius: 400 um, wall: 26 um, power: 20 TW, pulse: 1.2 ns, ripple: 0.01, mode: 12}
definitions:
  depth: radius - hypot(r, z)
  kT: k_B * temperature / keV
  # The reactivity of deuterium and tritium (Bosch and Hale 1992), and the reactions in a unit volume.
  theta: kT / (1 - kT * (1.51361e-2 + kT * (4.60643e-3 - kT * 1.0675e-4))
    / (1 + kT * (7.51886e-2 + kT * (1.35e-2 + kT * 1.366e-5))))
  xi: (34.3827^2 / (4 * theta))^(1/3)
  reactivity: 1.17302e-9 cm^3/s * theta * sqrt(xi / (1124656 * kT^3)) * exp(-3 * xi)
  reactions: (density * fuel / (5 * m_u))^2 * reactivity
physics:
  gamma: 5/3
  mean_molecular_weight: 1.44
  conductivity: 2e-6 erg/s/cm/K * (temperature / K)^2.5
  saturation: 0.3
  laser:
    power: power * min(t / (0.1 ns), 1) * (t < pulse) * (1 + ripple * cos(mode * angle))
    wavelength: 351 nm
    charge: 3.5
    mass_number: 6.5
  sources: {energy: 3.5 MeV * reactions, fuel: -5 * m_u * reactions, ash: 5 * m_u * reactions}
mesh:
  geometry: cylindrical       # before the distortion, r is the radius and z the latitude
  r:
    range: [0, radius]
    cells: 120
    spacing: where(radius - r < wall, min(0.04 + 0.08 * (radius - r) / um, 0.35), 12)
    boundary: {pressure: 0}
  z: {range: [0, pi/2], cells: 24, boundary: wall}
  distortion: {r: r * cos(z / cm), z: r * sin(z / cm)}
initial:
  density: where(depth < wall, 1.05, 0.005) * g/cm^3
  pressure: 10 kbar
  tracers: {fuel: depth >= wall, ash: 0}
scheme: {method: ale, time_weight: 1}
time: {end: 1.8 ns}
output:
  history:
    neutrons: {integral: density * ash / (5 * m_u)}
    yield: {integral: density * ash / (5 * m_u) * 17.6 MeV}
