# Written by hydro: the setup of this run, with every default filled in. (2977a8d8)
name: moving_rz
description: Two materials in r-z, squeezed by the pressure outside
parameters: {}
physics:
  equations: euler
  gamma: 1.4
  materials:
    stiff: {gamma: 3.0, where: z > 0.5}
mesh:
  geometry: cylindrical
  r:
    range: [0.0, 1.0]
    cells: 5
    boundary:
    - axis
    - {pressure: 1.5}
  z:
    range: [0.0, 1.0]
    cells: 4
    boundary: [wall, outflow]
initial: {density: 1 + z, pressure: 1.0}
scheme: {method: lagrangian, integrator: explicit, viscosity: limited, linear_viscosity: 0.5, quadratic_viscosity: 1.0,
  hourglass: 0.1}
time: {end: 0.7, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
