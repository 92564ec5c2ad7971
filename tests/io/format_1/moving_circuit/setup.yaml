# Written by hydro: the setup of this run, with every default filled in. (b228515f)
name: moving_circuit
description: A resistive pinch and its circuit, in implicit steps
parameters: {}
physics: {equations: mhd, gamma: 1.6666666666666667, resistivity: 0.05}
mesh:
  geometry: cylindrical
  r:
    range: [0.0, 1.0]
    cells: 8
    boundary:
    - axis
    - vacuum:
        circuit: {capacitance: 2.0, voltage: 4.0, inductance: 0.2, resistance: 0.02, wall_radius: 1.5}
initial: {density: 1.0, pressure: 0.1}
scheme: {method: lagrangian, integrator: implicit, time_weight: 0.5, viscosity: limited, linear_viscosity: 0.5,
  quadratic_viscosity: 1.0, magnetic_dissipation: 0.5}
time: {end: 0.3, cfl: 20.0, max_step: 0.03}
output: {history_every: 2, checkpoint_wall_time: 900.0, checkpoints_kept: 3}
