description: A cold sphere that collapses under its own weight
parameters: {angle: pi/3}     # the radius is cos(angle)^2 at the end
physics:
  gamma: 5/3
  self_gravity: {G: 1}
mesh:
  geometry: spherical
  r: {range: [0, 1], cells: 100, boundary: {pressure: 0}}
initial:
  density: 1
  pressure: 1e-8
scheme: {method: lagrangian}
time: {end: (angle + sin(angle) * cos(angle)) / sqrt(8*pi/3)}
exact: {density: cos(angle)^-6}
