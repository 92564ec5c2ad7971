# Written by hydro: the setup of this run, with every default filled in. (4851320f)
name: gravity_tracers
description: A heavy layer on a light one, with tracers and columns of its own
parameters: {heavy: 2.0, g: heavy / 4}
physics:
  equations: euler
  gamma: 1.4
  gravity: {y: -g}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 4
    boundary: periodic
  y:
    range: [-1.0, 1.0]
    cells: 6
    boundary: wall
initial:
  density: where(y > 0, heavy, 1)
  pressure:
    hydrostatic: {value: 2.0, at: 0.0}
  velocity_x: 0.1
  velocity_y: 0.2 * cos(2*pi*x)
  tracers: {dye: y > 0, ink: 2 + x}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hllc, integrator: hancock}
time: {end: 0.8, cfl: 0.8}
output:
  history_every: 2
  checkpoint_wall_time: 900.0
  checkpoints_kept: 3
  history:
    dyed: {integral: density * dye}
    thinnest: {min: density}
    densest: {max: density}
