description: Bondi's accretion, from a rough guess; lengths are in GM/c² of the gas far away
definitions:     # the steady flow far out, from Bernoulli's law
  static: (1 + (gamma - 1) / r)^(1 / (gamma - 1))
  steady: (1 + (gamma - 1) * (1/r - (rate / (static * r^2))^2 / 2))^(1 / (gamma - 1))
parameters:
  rate: 0.25 * (2 / (5 - 3*gamma))^((5 - 3*gamma) / (2*gamma - 2))
physics:
  gamma: 1.4
  gravity: {r: -1/r^2}
mesh:
  geometry: spherical
  r:
    range: [0.1, 4]
    cells: 128
    spacing: log
    boundary:
    - outflow
    - state: {density: steady, velocity_r: -rate / (steady * r^2), pressure: steady^gamma / gamma}
initial:
  density: static
  velocity_r: -rate / (static * r^2)
  pressure: static^gamma / gamma
time: {end: 50}
