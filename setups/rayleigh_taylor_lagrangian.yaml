description: Rayleigh-Taylor instability on a moving mesh, until it starts to roll up
parameters: {heavy: 2, light: 1, amplitude: 0.005, k: 6*pi}
physics:
  gamma: 1.4
  gravity: {y: -0.1}
mesh:
  x: {range: [-1/6, 1/6], cells: 32, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 96, boundary: wall}
initial:
  density: where(y > 0, heavy, light)
  pressure: {hydrostatic: {value: 1/gamma, at: 0}}
  velocity_x: amplitude * sin(k*x) * sign(y) * exp(-k * abs(y))
  velocity_y: amplitude * cos(k*x) * exp(-k * abs(y))
scheme: {method: lagrangian}
time: {end: 4}
