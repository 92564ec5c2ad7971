description: A converging shock on a polar mesh, which tends to Guderley's solution at the centre
physics:
  gamma: 5/3
mesh:
  geometry: cylindrical       # before the distortion, r is the radius and z the latitude
  r: {range: [0, 1], cells: 400, spacing: r + 0.03, boundary: {pressure: 1}}
  z: {range: [0, pi/2], cells: 6, boundary: wall}
  distortion: {r: r * cos(z), z: r * sin(z)}
initial: {density: 1, pressure: 1e-6}
scheme: {method: lagrangian}
time: {end: 0.75}
