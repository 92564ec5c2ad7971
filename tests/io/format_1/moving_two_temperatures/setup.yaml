# Written by hydro: the setup of this run, with every default filled in. (0c177af3)
name: moving_two_temperatures
description: A piston in a plasma that conducts, with two temperatures and a tracer
parameters: {}
physics:
  equations: euler
  gamma: 1.6666666666666667
  conductivity: 0.01 * electron_temperature
  heating: 0.2
  two_temperature: {relaxation_time: 0.1}
mesh:
  geometry: cartesian
  x:
    range: [0.0, 1.0]
    cells: 10
    boundary:
    - {piston: 0.5}
    - wall
initial:
  density: 1 + x
  pressure: 1.0
  electron_temperature: 0.4
  tracers: {dye: x}
scheme: {method: lagrangian, integrator: explicit, time_weight: 0.5, viscosity: limited, linear_viscosity: 0.5,
  quadratic_viscosity: 1.0}
time: {end: 0.35, cfl: 0.8}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
