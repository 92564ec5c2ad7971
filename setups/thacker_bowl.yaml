description: A plane surface swings round a parabolic bowl, and wets and dries its sides (Thacker 1981)
parameters: {g: 9.81, deepest: 0.1, swing: 0.5, omega: sqrt(2 * g * deepest)}
definitions:
  lens: max(deepest * (1 - (x - swing * cos(omega*t))^2 - (y - swing * sin(omega*t))^2), 0)
physics:
  equations: shallow_water
  g: g
  bottom: deepest * (x^2 + y^2 - 1)
mesh:
  x: {range: [-2, 2], cells: 200, boundary: wall}
  y: {range: [-2, 2], cells: 200, boundary: wall}
initial: {depth: lens, velocity_y: swing * omega}
time: {end: 5 * 2*pi / omega}
exact: {depth: lens}
