description: A shear wave that viscosity damps
parameters: {viscosity: 0.02, amplitude: 1e-3}
physics:
  viscosity: viscosity
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
initial:
  density: 1
  velocity_y: amplitude * sin(2*pi*x)
  pressure: 1
time: {end: 1}
exact:
  velocity_y: amplitude * sin(2*pi*x) * exp(-viscosity * (2*pi)^2 * t)
