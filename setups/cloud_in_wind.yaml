description: A cold cloud in a hot wind, whose mixed gas cools into a tail
units: cgs
parameters: {size: 10 pc, wind: 450 km/s, thin: 1e-3 * m_p / cm^3}
definitions: {inside: "hypot(r, z) < size", number_density: density / (0.6 * m_p)}
tables: {loss: solar_cooling}
physics:
  gamma: 5/3
  mean_molecular_weight: 0.6
  cooling: number_density^2 * loss(temperature)
  temperature_floor: 1e4 K
mesh:
  geometry: cylindrical
  r: {range: [0, 6 * size], cells: 96, boundary: diode}
  z: {range: [-4 * size, 20 * size], cells: 384, boundary: [fixed, diode]}
initial:
  density: where(inside, 300, 1) * thin
  temperature: where(inside, 1e4 K, 3e6 K)
  velocity_z: where(inside, 0, wind)
time: {end: 1.5 Myr}
output: {every: 0.25 Myr}
