# Written by hydro: the setup of this run, with every default filled in. (737afff4)
name: moving_mhd_2d
description: MHD with gravity on a distorted moving mesh
parameters: {}
physics:
  equations: mhd
  gamma: 1.6666666666666667
  gravity: {y: -0.3}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 5
    boundary: periodic
  y:
    range: [0.0, 1.0]
    cells: 4
    boundary: wall
  distortion: {x: x + 0.02 * sin(2*pi*x) * cos(pi*y)}
initial: {density: 1 + y, pressure: 1.0, velocity_x: 0.1, velocity_y: 0.1 * sin(2*pi*x) * sin(pi*y), magnetic_field_x: 0.4,
  magnetic_field_z: 0.2}
scheme: {method: lagrangian, integrator: explicit, viscosity: limited, linear_viscosity: 0.5, quadratic_viscosity: 1.0,
  hourglass: 0.1, magnetic_dissipation: 0.5}
time: {end: 0.8, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
