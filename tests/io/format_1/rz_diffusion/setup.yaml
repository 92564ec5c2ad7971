# Written by hydro: the setup of this run, with every default filled in. (710da207)
name: rz_diffusion
description: A spinning pinch that diffuses, and is heated and cooled
parameters: {}
physics: {equations: mhd, gamma: 1.6666666666666667, viscosity: 0.01 * density, conductivity: 0.02 * temperature,
  resistivity: 0.01, heating: 0.3, cooling: 0.1 * density^2}
mesh:
  geometry: cylindrical
  r:
    range: [0.0, 1.0]
    cells: 6
    boundary: [axis, wall]
  z:
    range: [0.0, 1.0]
    cells: 4
    boundary: periodic
initial: {density: 1 + 0.2 * sin(2*pi*z), pressure: 1.0, velocity_z: 0.2, velocity_phi: 0.3 * r * (1 -
    r), magnetic_field_phi: 0.5 * r}
scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false, flux: hlld, integrator: hancock,
  diffusion: rkl2}
time: {end: 0.5, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
