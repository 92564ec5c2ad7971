# Written by hydro: the setup of this run, with every default filled in. (d8793d97)
name: moving_noh
description: Cold gas that streams to a wall, with its exact solution
parameters: {}
physics: {equations: euler, gamma: 1.6666666666666667}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 16
    boundary:
    - wall
    - {piston: -1.0}
initial: {density: 1.0, velocity_x: -1.0, pressure: 1.0e-06}
scheme: {method: lagrangian, integrator: explicit, viscosity: limited, linear_viscosity: 0.5, quadratic_viscosity: 1.0}
time: {end: 0.2, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
exact: noh
