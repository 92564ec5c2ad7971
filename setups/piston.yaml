description: A piston that drives a shock into cold gas
physics:
  gamma: 5/3
mesh:
  x: {range: [0, 1], cells: 100, boundary: [{piston: 1}, wall]}
initial:
  density: 1
  pressure: 1e-6
scheme: {method: lagrangian}
time: {end: 0.6}
exact:
  density: where(x < 4*t/3, 4, 1)
  velocity_x: x < 4*t/3
  pressure: where(x < 4*t/3, 4/3, 1e-6)
