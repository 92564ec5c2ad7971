# Written by hydro: the setup of this run, with every default filled in. (2208912c)
# This run also has a source term from Python.
name: source
description: Supersonic gas from a fixed side, to which Python adds the mass 0.5
parameters: {}
physics: {equations: euler, gamma: 1.4}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 16
    boundary: [fixed, wall]
initial: {density: 2.0, velocity_x: 5.0, pressure: 1.0}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hllc, integrator: hancock}
time: {end: 0.08, cfl: 0.8, max_step: 0.01}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
