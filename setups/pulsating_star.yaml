description: A star of uniform density that pulsates in its fundamental mode
parameters: {amplitude: 1e-3, omega: sqrt((3*gamma - 4) * 4*pi/3)}
physics:
  gamma: 5/3
  self_gravity: {G: 1}
mesh:
  geometry: spherical
  r: {range: [0, 1], cells: 200, boundary: {pressure: 0}}
initial:
  density: 1
  velocity_r: amplitude * r
  pressure: 2*pi/3 * (1 - r^2)
scheme: {method: lagrangian}
time: {end: 4*pi / omega}
exact:
  velocity_r: amplitude * r * cos(omega * t)
