# Written by hydro: the setup of this run, with every default filled in. (150ba0eb)
name: classic
description: A shock tube by a teaching scheme, with its exact solution
parameters: {}
physics: {equations: euler, gamma: 1.4}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 32
    boundary: wall
initial: {density: 'where(x < 0.5, 1, 0.125)', pressure: 'where(x < 0.5, 1, 0.1)'}
scheme: {method: lax_wendroff, quadratic_viscosity: 2.0}
time: {end: 0.15, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
exact: riemann
