description: A polytrope of index 1, which must hold its equilibrium
physics:
  gamma: 2
  self_gravity: {G: 1}
mesh:
  geometry: spherical
  r: {range: [0, 1], cells: 200, boundary: {pressure: 0}}
initial:
  density: sin(pi*r) / (pi*r)
  pressure: 2/pi * (sin(pi*r) / (pi*r))^2
scheme: {method: lagrangian, integrator: implicit}
time: {end: 10}
exact: {density: sin(pi*r) / (pi*r), velocity_r: 0}
