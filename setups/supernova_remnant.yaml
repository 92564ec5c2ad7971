description: A supernova remnant follows Sedov's solution, and then forms a cold shell
units: cgs
parameters: {blast: 1e51 erg, size: 1 pc, ambient: m_p / cm^3}
definitions: {number_density: density / (0.6 * m_p)}
tables: {loss: solar_cooling}
physics:
  gamma: 5/3
  mean_molecular_weight: 0.6
  cooling: number_density^2 * loss(min(temperature, 1e9 K))
  temperature_floor: 1e4 K
mesh:
  geometry: spherical
  r: {range: [0, 40 pc], cells: 800, boundary: wall}
initial:
  density: ambient
  temperature: 1e4 K + (r < size) * (gamma - 1) * blast / (4/3 * pi * size^3 * number_density * k_B)
time: {end: 100 kyr}
output: {every: 10 kyr}
