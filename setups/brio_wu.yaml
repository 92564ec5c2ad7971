description: Brio and Wu's MHD shock tube, with a compound wave
physics:
  equations: mhd
  gamma: 2
mesh:
  x: {range: [0, 1], cells: 512, boundary: outflow}
initial:
  density: where(x < 0.5, 1, 0.125)
  pressure: where(x < 0.5, 1, 0.1)
  magnetic_field_x: 0.75
  magnetic_field_y: where(x < 0.5, 1, -1)
time: {end: 0.1}
