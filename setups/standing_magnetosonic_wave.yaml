description: A standing fast wave, in implicit steps of twenty times the explicit limit
parameters: {amplitude: 1e-4, speed: sqrt(1 + 3^2)}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  x: {range: [0, 1], cells: 400, boundary: wall}
initial:
  density: 1
  velocity_x: amplitude * sin(pi*x)
  pressure: 1/gamma
  magnetic_field_y: 3
scheme: {method: lagrangian, integrator: implicit, viscosity: none}
time: {end: 4 / speed, cfl: 20}
exact:
  velocity_x: amplitude * sin(pi*x) * cos(pi * speed * t)
