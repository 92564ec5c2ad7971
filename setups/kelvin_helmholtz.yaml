description: Kelvin-Helmholtz rolls on the two edges of a dense stream
parameters: {contrast: 2, speed: 0.5, width: 0.02, amplitude: 0.01}
physics:
  gamma: 5/3
mesh:
  x: {range: [-0.5, 0.5], cells: 256, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 256, boundary: periodic}
initial:
  density: 1 + (contrast - 1) * (1 - tanh((abs(y) - 0.25) / width)) / 2
  velocity_x: speed * tanh((abs(y) - 0.25) / width)
  velocity_y: amplitude * sin(4*pi*x)
  pressure: 2.5
time: {end: 2}
output: {every: 0.25}
