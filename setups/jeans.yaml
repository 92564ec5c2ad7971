description: The Jeans instability of a wave that is longer than sound can hold up
parameters:
  G: 2*pi                     # the wave is sqrt(G/pi) Jeans lengths long
  amplitude: 1e-6
  rate: sqrt(4*pi*G - 4*pi^2)
physics:
  gamma: 5/3
  self_gravity: {G: G}
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
initial:
  density: 1 + amplitude * cos(2*pi*x)
  pressure: 1/gamma + amplitude * cos(2*pi*x)
time: {end: 1}
exact:
  density: 1 + amplitude * cosh(rate * t) * cos(2*pi*x)
  velocity_x: -amplitude * rate / (2*pi) * sinh(rate * t) * sin(2*pi*x)
