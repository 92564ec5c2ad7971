# Written by hydro: the setup of this run, with every default filled in. (7b5922cd)
name: mhd_1d
description: Cold MHD between tied walls, with dual energy
parameters: {}
physics: {equations: mhd, gamma: 1.6666666666666667}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 12
    boundary: wall
initial: {density: 1 + x, pressure: 0.0001, velocity_y: 0.3 * sin(pi*x), velocity_z: 0.1 * sin(2*pi*x),
  magnetic_field_x: 1.0, magnetic_field_y: 0.5, magnetic_field_z: 0.2 * x}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hlld, integrator: hancock,
  dual_energy: 0.001}
time: {end: 0.7, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
