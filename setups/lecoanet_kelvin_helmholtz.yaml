description: The Kelvin-Helmholtz benchmark of Lecoanet et al. (2016), with its dye
parameters: {jump: 0, reynolds: 1e5, nu: 2 / reynolds, a: 0.05, sigma: 0.2}
definitions: {layer: (tanh((y - 0.5) / a) - tanh((y - 1.5) / a)) / 2}
physics:
  gamma: 5/3
  viscosity: nu * density
  conductivity: nu * density
  tracer_diffusivity: nu
mesh:
  x: {range: [0, 1], cells: 256, boundary: periodic}
  y: {range: [0, 2], cells: 512, boundary: periodic}
initial:
  density: 1 + jump * layer
  pressure: 10
  velocity_x: 2 * layer - 1
  velocity_y: 0.01 * sin(2*pi*x) * (exp(-((y - 0.5) / sigma)^2) + exp(-((y - 1.5) / sigma)^2))
  tracers: {dye: 1 - layer}
time: {end: 4}
output: {every: 2, history: {dye_entropy: {integral: "-density * dye * log(max(dye, 1e-300))"}}}
