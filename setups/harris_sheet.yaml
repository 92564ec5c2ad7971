description: A Harris current sheet that tears and reconnects
parameters: {width: 0.5, ripple: 0.1, length: 25.6, height: 12.8}
physics:
  equations: mhd
  gamma: 5/3
  resistivity: 0.01
mesh:
  x: {range: [-length/2, length/2], cells: 192, boundary: periodic}
  y: {range: [-height/2, height/2], cells: 96, boundary: wall}
initial:
  density: 0.2 + 1 / cosh(y / width)^2
  pressure: (0.2 + 1 / cosh(y / width)^2) / 2
  magnetic_field_x: tanh(y / width)
  vector_potential_z: ripple * cos(2*pi*x / length) * cos(pi*y / height)
time: {end: 80}
output: {every: 10}
