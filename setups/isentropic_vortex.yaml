description: A smooth vortex carried across a periodic box
parameters:
  swirl: 5 / (2*pi)
  dip: (gamma - 1) / (2*gamma) * swirl^2      # of the temperature, at radius 1
physics:
  gamma: 1.4
mesh:
  x: {range: [-8, 8], cells: 128, boundary: periodic}
  y: {range: [-8, 8], cells: 128, boundary: periodic}
initial:
  density: (1 - dip * exp(1 - x^2 - y^2)) ^ (1 / (gamma - 1))
  velocity_x: 1 - swirl * y * exp((1 - x^2 - y^2) / 2)
  velocity_y: 1 + swirl * x * exp((1 - x^2 - y^2) / 2)
  pressure: (1 - dip * exp(1 - x^2 - y^2)) ^ (gamma / (gamma - 1))
time: {end: 16}
exact:
  density: (1 - dip * exp(1 - (mod(x - t + 8, 16) - 8)^2 - (mod(y - t + 8, 16) - 8)^2))
    ^ (1 / (gamma - 1))
