description: A Bennett z-pinch, and the sausage instability that necks it
parameters: {amplitude: 0.01, ambient: 0.02}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  geometry: cylindrical
  r: {range: [0, 4], cells: 192, boundary: wall}
  z: {range: [-2, 2], cells: 192, boundary: periodic}
initial:                      # the pressure balances the field of the current along z
  density: ambient + 1 / (1 + r^2)^2
  pressure: (ambient + 1 / (1 + r^2)^2) / 2
  magnetic_field_phi: r / (1 + r^2)
  velocity_r: -amplitude * r * exp(-r^2 / 2) * cos(pi*z)
time: {end: 14}
output: {every: 2}
