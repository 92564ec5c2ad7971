description: An atmosphere of one temperature, five scale heights deep, that must stay at rest
physics:
  gamma: 1.4
  gravity: {x: -1}
mesh:
  x: {range: [0, 5], cells: 256, boundary: wall}
initial:
  density: exp(-x)
  pressure: {hydrostatic: {value: exp(-5), at: 5}}
time: {end: 20 * 5 / sqrt(gamma)}           # twenty sound crossings
output:
  history: {mach: {max: abs(velocity_x) / sqrt(gamma * temperature)}}
exact: {density: exp(-x), velocity_x: 0, pressure: exp(-x)}
