description: Kidder's spherical shell, squeezed to half its radius with no shock
parameters:                   # p = rho^gamma; all radii shrink as sqrt(1 - (t/focus)^2)
  inner: 0.9
  focus: sqrt((1 - inner^2) / (5 * (2^(2/3) - 1)))
  slope: (2^(2/3) - 1) / (1 - inner^2)
physics:
  gamma: 5/3
mesh:
  geometry: spherical
  r:
    range: [inner, 1]
    cells: 100
    boundary:
      - pressure: (1 - (t/focus)^2) ^ -2.5
      - pressure: 2^gamma * (1 - (t/focus)^2) ^ -2.5
initial:
  density: (1 + slope * (r^2 - inner^2)) ^ 1.5
  pressure: (1 + slope * (r^2 - inner^2)) ^ 2.5
scheme: {method: lagrangian}
time: {end: focus * sqrt(3) / 2}
exact:
  density: ((1 + slope * (r^2 / (1 - (t/focus)^2) - inner^2)) / (1 - (t/focus)^2)) ^ 1.5
  velocity_r: -r * t / (focus^2 - t^2)
