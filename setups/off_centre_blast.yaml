description: A blast that crosses the axis of a polar mesh, and must stay round
definitions:
  distance: hypot(r*cos(phi) - 0.3, r*sin(phi))
physics:
  gamma: 5/3
mesh:
  geometry: cylindrical
  r: {range: [0, 1], cells: 96, boundary: wall}
  phi: {range: [0, 2*pi], cells: 384}
initial:
  density: 1
  pressure: 0.1 + 5 * (1 - tanh((distance - 0.15) / 0.02))
time: {end: 0.2}
