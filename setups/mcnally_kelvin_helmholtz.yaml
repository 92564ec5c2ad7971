description: The well-posed Kelvin-Helmholtz test of McNally, Lyra and Passy (2012)
parameters: {width: 0.025}
physics: {gamma: 5/3}
mesh:
  x: {range: [0, 1], cells: 256, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 256, boundary: periodic}
initial:
  density: 1.5 - 0.5 * sign(abs(y) - 0.25) * (1 - exp(-abs(abs(y) - 0.25) / width))
  velocity_x: 0.5 * sign(abs(y) - 0.25) * (1 - exp(-abs(abs(y) - 0.25) / width))
  velocity_y: 0.01 * sin(4*pi*x)
  pressure: 2.5
time: {end: 1.5}
