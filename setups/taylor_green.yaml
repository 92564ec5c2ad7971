description: Taylor and Green's vortices decay by viscosity, while they drift through the box
parameters: {viscosity: 0.01, drift: 0.5}
definitions:
  size: exp(-2 * viscosity * t)
  a: x - drift * t
  u: drift + size * sin(a) * cos(y)
  v: -size * cos(a) * sin(y)
physics: {equations: incompressible, viscosity: viscosity}
mesh:
  x: {range: [0, 2*pi], cells: 64, boundary: periodic}
  y: {range: [0, 2*pi], cells: 64, boundary: periodic}
initial: {velocity_x: u, velocity_y: v}
time: {end: 4}
exact: {velocity_x: u, velocity_y: v, pressure: size^2 * (cos(2*a) + cos(2*y)) / 4}
