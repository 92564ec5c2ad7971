description: A shock that heats the ions, which then share their heat with the electrons
physics:
  gamma: 5/3
  two_temperature: {relaxation_time: 0.1}
mesh:
  x: {range: [0, 1], cells: 200, boundary: [{piston: 1}, wall]}
initial:
  density: 1
  pressure: 1e-3
scheme: {method: lagrangian}
time: {end: 0.6}
