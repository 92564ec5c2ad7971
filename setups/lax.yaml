description: Lax's shock tube, with a tall contact close behind the shock
physics:
  gamma: 1.4
mesh:
  x: {range: [0, 1], cells: 256, boundary: outflow}
initial:
  density: where(x < 0.5, 0.445, 0.5)
  velocity_x: where(x < 0.5, 0.698, 0)
  pressure: where(x < 0.5, 3.528, 0.571)
time: {end: 0.14}
exact: riemann
