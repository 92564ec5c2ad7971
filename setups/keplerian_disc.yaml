description: A thin disc between walls, which must keep its shape for ten orbits
parameters: {c: 0.05}
physics:
  sound_speed: c
  gravity: {r: -1/r^2}
mesh:
  geometry: cylindrical
  r: {range: [0.4, 2.5], cells: 128, boundary: wall}
initial:
  density: 1/r
  velocity_phi: sqrt(1/r - c^2)     # pressure bears a little of the weight
time: {end: 10 * 2*pi}
exact: {density: 1/r, velocity_phi: sqrt(1/r - c^2)}
