description: A Kelvin-Helmholtz roll at Reynolds number 2,000, which converges as the mesh is refined
parameters: {width: 0.05, amplitude: 0.01}
physics:
  gamma: 5/3
  viscosity: 1e-3
  conductivity: 2.5e-3
mesh:
  x: {range: [0, 1], cells: 128, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 128, boundary: wall}
initial:
  density: 1.5 + 0.5 * tanh(y / width)
  velocity_x: tanh(y / width)
  velocity_y: amplitude * sin(2*pi*x) * exp(-(y / 0.2)^2)
  pressure: 10
time: {end: 3}
