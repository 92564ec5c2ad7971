description: Saltzman's piston, whose plane shock must cross a skewed mesh
physics:
  gamma: 5/3
mesh:
  x: {range: [0, 1], cells: 100, boundary: [{piston: 1}, wall]}
  y: {range: [0, 0.1], cells: 10, boundary: wall}
  distortion: {x: x + (0.1 - y) * sin(pi*x)}
initial:
  density: 1
  pressure: 1e-6
scheme: {method: lagrangian}
time: {end: 0.6}
exact:
  density: where(x < 4*t/3, 4, 1)
  pressure: where(x < 4*t/3, 4/3, 1e-6)
