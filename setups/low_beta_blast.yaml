description: A blast wave in a field with 4,000 times the pressure of the gas
parameters: {radius: 0.1, field: 100 / sqrt(4*pi)}
physics:
  equations: mhd
  gamma: 1.4
mesh:
  x: {range: [-0.5, 0.5], cells: 200, boundary: outflow}
  y: {range: [-0.5, 0.5], cells: 200, boundary: outflow}
initial:
  density: 1
  pressure: where(hypot(x, y) < radius, 1000, 0.1)
  magnetic_field_x: field
time: {end: 0.01}
