# Written by hydro: the setup of this run, with every default filled in. (2b9d7d64)
name: open_sides
description: Supersonic gas that enters by a fixed side and by a state
parameters: {}
physics: {equations: euler, gamma: 1.4}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 2.0]
    cells: 16
    boundary:
    - fixed
    - state: {density: 2.0, velocity_x: -4.0, pressure: 1.0}
      where: y < 0.5
      otherwise:
        state: {density: 1.0, velocity_x: -4.0, pressure: 1.0}
  y:
    range: [0.0, 1.0]
    cells: 4
    boundary: wall
initial: {density: 1 + y, velocity_x: 'where(x < 1, 5, -4)', pressure: 1.0}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hllc, integrator: hancock}
time: {end: 0.13, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
