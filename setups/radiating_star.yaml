description: A star with radiation pressure, which contracts as its light leaks out
physics:
  gamma: 5/3
  self_gravity: {G: 1}
  radiation: {a: 5, c: 100, opacity: 1e4}
mesh:
  geometry: spherical
  r: {range: [0, 1], cells: 100, boundary: {pressure: 1e-4}}
initial:
  density: sin(pi*r) / (pi*r)
  pressure: 2/pi * (sin(pi*r) / (pi*r))^2 + 1e-4
scheme: {method: lagrangian, time_weight: 0.6}
time: {end: 15}
