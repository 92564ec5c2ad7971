description: Ryu and Jones' tube 2a, which shows all seven MHD waves
parameters: {gauss: 1 / sqrt(4*pi)}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  x: {range: [0, 1], cells: 512, boundary: outflow}
initial:
  density: where(x < 0.5, 1.08, 1)
  velocity_x: 1.2 * (x < 0.5)
  velocity_y: 0.01 * (x < 0.5)
  velocity_z: 0.5 * (x < 0.5)
  pressure: where(x < 0.5, 0.95, 1)
  magnetic_field_x: 2 * gauss
  magnetic_field_y: where(x < 0.5, 3.6, 4) * gauss
  magnetic_field_z: 2 * gauss
time: {end: 0.2}
