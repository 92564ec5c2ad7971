description: A circularly polarised Alfven wave, exact at any amplitude, oblique to the mesh
parameters: {amplitude: 0.1, kx: 1/sqrt(5), ky: 2/sqrt(5)}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  x: {range: [0, 1/kx], cells: 128, boundary: periodic}
  y: {range: [0, 1/ky], cells: 64, boundary: periodic}
initial:
  density: 1
  velocity_x: amplitude * ky * sin(2*pi*(kx*x + ky*y))
  velocity_y: -amplitude * kx * sin(2*pi*(kx*x + ky*y))
  velocity_z: -amplitude * cos(2*pi*(kx*x + ky*y))
  pressure: 0.1
  magnetic_field_x: kx
  magnetic_field_y: ky
  magnetic_field_z: amplitude * cos(2*pi*(kx*x + ky*y))
  vector_potential_z: amplitude / (2*pi) * cos(2*pi*(kx*x + ky*y))
time: {end: 1}
exact:
  velocity_z: -amplitude * cos(2*pi*(kx*x + ky*y - t))
  magnetic_field_z: amplitude * cos(2*pi*(kx*x + ky*y - t))
