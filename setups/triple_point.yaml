description: A shock that runs at two speeds in two gases, and starts a vortex between them
physics:
  gamma: 1.5
  materials:
    dense: {gamma: 1.4, where: x > 1 and y < 1.5}
mesh:
  x: {range: [0, 7], cells: 70, boundary: wall}
  y: {range: [0, 3], cells: 30, boundary: wall}
initial:
  density: where(x > 1 and y > 1.5, 0.125, 1)
  pressure: where(x < 1, 1, 0.1)
scheme: {method: lagrangian}
time: {end: 2.5}
