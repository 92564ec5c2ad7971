description: A shock tube with a different gas on each side
physics:
  gamma: 1.4
  materials:
    driver: {gamma: 2, where: x < 0.5}
mesh:
  x: {range: [0, 1], cells: 256, boundary: wall}
initial:
  density: where(x < 0.5, 1, 0.125)
  pressure: where(x < 0.5, 2, 0.1)
scheme: {method: lagrangian}
time: {end: 0.15}
exact: riemann
