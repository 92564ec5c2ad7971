# Written by hydro: the setup of this run, with every default filled in. (f9710b6f)
name: mhd_3d
description: MHD in a periodic box
parameters: {}
physics: {equations: mhd, gamma: 1.6666666666666667}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 5
    boundary: periodic
  y:
    range: [0.0, 1.0]
    cells: 4
    boundary: periodic
  z:
    range: [0.0, 1.0]
    cells: 3
    boundary: periodic
initial: {density: 1 + 0.2 * noise(), pressure: 1.0, velocity_x: 0.3, velocity_y: 0.2 * noise(), velocity_z: -0.1,
  magnetic_field_x: 0.3, vector_potential_x: 0.05 * sin(2*pi*y), vector_potential_y: 0.05 * sin(2*pi*z),
  vector_potential_z: 0.05 * sin(2*pi*x)}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hlld, integrator: hancock}
time: {end: 0.45, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
