description: Lowrie and Edwards' Mach 3 radiative shock, with its precursor and Zel'dovich spike
parameters: {mach: 3, compression: 3.0021, light: sqrt(3e6)}
physics:
  gamma: 5/3
  radiation: {a: 1e-4 * gamma^4, c: light, planck_opacity: light / (3 * density), limiter: none}
mesh:
  x: {range: [0, 0.16], cells: 4096, boundary: [wall, outflow]}
initial:
  density: 1
  velocity_x: -mach * (1 - 1 / compression)
  temperature: 1 / gamma
time: {end: 0.04}
