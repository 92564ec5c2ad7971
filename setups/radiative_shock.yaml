description: Gas that hits a wall at Mach 10 cools behind a steady shock
parameters: {cold: 0.006}
physics:
  gamma: 5/3
  cooling: density^2 * temperature
  temperature_floor: cold
mesh:
  x: {range: [0, 0.5], cells: 500, boundary: [wall, fixed]}
initial: {density: 1, temperature: cold, velocity_x: -1}
time: {end: 12}
