# Written by hydro: the setup of this run, with every default filled in. (17af53b1)
name: moving_star
description: A star with radiation that leaks out
parameters: {}
physics:
  equations: euler
  gamma: 1.6666666666666667
  self_gravity: {G: 1.0}
  radiation: {a: 5.0, c: 100.0, opacity: 10000.0}
mesh:
  geometry: spherical
  r:
    range: [0.0, 1.0]
    cells: 10
    boundary:
    - axis
    - {pressure: 0.0001}
initial: {density: sin(pi*r) / (pi*r), pressure: 2/pi * (sin(pi*r) / (pi*r))^2 + 1e-4}
scheme: {method: lagrangian, integrator: implicit, time_weight: 0.6, viscosity: limited, linear_viscosity: 0.5,
  quadratic_viscosity: 1.0}
time: {end: 0.5, cfl: 20.0, max_step: 0.05}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
