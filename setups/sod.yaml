description: Sod's shock tube, with a rarefaction, a contact and a shock
physics:
  gamma: 1.4
mesh:
  x: {range: [0, 1], cells: 256, boundary: outflow}
initial:
  density: where(x < 0.5, 1, 0.125)
  pressure: where(x < 0.5, 1, 0.1)
time: {end: 0.2}
exact: riemann
