# Written by hydro: the setup of this run, with every default filled in. (c684c3bc)
name: sedov
description: A blast in a sphere, with its exact solution
parameters: {}
physics: {equations: euler, gamma: 1.4}
mesh:
  geometry: spherical
  r:
    range: [0.0, 1.0]
    cells: 24
    boundary: [axis, wall]
initial: {density: 1.0, pressure: 'where(r < 1/12, 100, 1e-5)'}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hllc, integrator: hancock}
time: {end: 0.05, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
exact: sedov
