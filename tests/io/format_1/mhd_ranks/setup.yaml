# Written by hydro: the setup of this run, with every default filled in. (6528c3df)
name: mhd_ranks
description: MHD between tied walls, written by three ranks
parameters: {}
physics: {equations: mhd, gamma: 1.6666666666666667}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 2.0]
    cells: 12
    boundary: periodic
  y:
    range: [0.0, 1.0]
    cells: 5
    boundary: wall
initial: {density: 1 + 0.2 * sin(pi*x) + 0.1 * y, pressure: 1.0, velocity_x: 0.3 * sin(pi*y), velocity_z: 0.1
    * sin(pi*y), magnetic_field_y: 0.7, magnetic_field_z: 0.2, vector_potential_z: 0.05 * cos(pi*x) *
    sin(pi*y)}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hlld, integrator: hancock}
time: {end: 0.45, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
