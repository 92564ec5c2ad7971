description: A sheet of stars collapses under its own gravity, and winds up in phase space
parameters: {k: 0.5, amplitude: 1e-5}
physics: {equations: vlasov, fields: gravity, G: 1 / (4*pi)}
mesh:
  x: {range: [-pi / k, pi / k], cells: 512, boundary: periodic}
  velocity_x: {range: [-10, 10], cells: 1024}
initial:
  species:
    stars: {distribution: (1 + amplitude * cos(k*x)) * exp(-velocity_x^2 / 2) / sqrt(2*pi)}
time: {end: 22, cfl: 0.1}
output: {every: 2}
