# Written by hydro: the setup of this run, with every default filled in. (7e9a0d5c)
name: isothermal_arrays
description: Isothermal gas with periodic self-gravity, from arrays
parameters: {}
physics:
  equations: euler
  sound_speed: 0.5
  self_gravity: {G: 0.1}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 8
    boundary: periodic
initial:
  density: {file: initial/density.npy}
  velocity_x: {file: initial/velocity_x.npy}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hllc, integrator: hancock}
time: {end: 1.5, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
