description: A rippled spherical shell, imploded by the pressure outside it
parameters: {ripple: 0.003, mode: 12}
physics:
  gamma: 5/3
mesh:
  geometry: cylindrical       # before the distortion, r is the radius and z the latitude
  r: {range: [0.8, 1], cells: 20, boundary: [{pressure: 0.01}, {pressure: 0.01 + tanh(t/0.3)^2}]}
  z: {range: [0, pi/2], cells: 96, boundary: wall}
  distortion:
    r: r * (1 + ripple * (r - 0.8) / 0.2 * cos(mode * z)) * cos(z)
    z: r * (1 + ripple * (r - 0.8) / 0.2 * cos(mode * z)) * sin(z)
initial:
  density: 1
  pressure: 0.01
scheme: {method: lagrangian}
time: {end: 0.6}
