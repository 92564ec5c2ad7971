# Written by hydro: the setup of this run, with every default filled in. (e071cb4c)
name: sphere_gravity
description: A sphere that falls under its own gravity
parameters: {}
physics:
  equations: euler
  gamma: 1.4
  self_gravity: {G: 1.0}
mesh:
  geometry: spherical
  r:
    range: [0.0, 1.0]
    cells: 10
    boundary: [axis, wall]
initial: {density: 2 - r^2, pressure: 1.0}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hllc, integrator: hancock}
time: {end: 0.35, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
