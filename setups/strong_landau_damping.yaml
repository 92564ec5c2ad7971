description: A strong Langmuir wave is damped until it traps electrons, and then grows again
physics: {equations: vlasov}
mesh:
  x: {range: [0, 4*pi], cells: 128, boundary: periodic}
  velocity_x: {range: [-8, 8], cells: 1536}
initial:
  species:
    electrons: {charge: -1, distribution: (1 + cos(x/2) / 2) * exp(-velocity_x^2 / 2) / sqrt(2*pi)}
time: {end: 42, cfl: 0.2}
output: {every: 6}
