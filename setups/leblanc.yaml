description: LeBlanc's tube, with ratios of 1e3 in density and 1e9 in pressure
physics:
  gamma: 5/3
mesh:
  x: {range: [0, 1], cells: 256, boundary: outflow}
initial:
  density: where(x < 1/3, 1, 1e-3)
  pressure: where(x < 1/3, 1/15, 2e-10/3)
time: {end: 2/3}
exact: riemann
