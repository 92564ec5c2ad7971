description: A z-pinch, and the sausage instability that necks it
parameters: {amplitude: 0.02, ambient: 0.005}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  geometry: cylindrical
  r: {range: [0, 4], cells: 192, boundary: wall}
  z: {range: [-2, 2], cells: 192, boundary: periodic}
initial:                      # the pressure balances the field of the current along z
  density: 0.05 + 1 / (1 + r^4)^1.5
  pressure: ambient + pi/4 - atan(r^2) / 2 - r^2 / (2 + 2*r^4)
  magnetic_field_phi: r / sqrt(1 + r^4)
  velocity_r: -amplitude * r * exp(-r^2 / 2) * cos(pi*z)
time: {end: 8}
output: {every: 1}
