description: A Langmuir wave is damped with no collisions (Landau 1946)
parameters: {k: 0.5, amplitude: 0.01}
physics: {equations: vlasov}
mesh:
  x: {range: [0, 2*pi / k], cells: 64, boundary: periodic}
  velocity_x: {range: [-8, 8], cells: 128}
initial:
  species:
    electrons:
      charge: -1
      distribution: (1 + amplitude * cos(k*x)) * exp(-velocity_x^2 / 2) / sqrt(2*pi)
time: {end: 25}
output: {history_every: 1}
