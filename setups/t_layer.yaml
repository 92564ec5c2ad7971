description: A T-layer, the hot, conducting sheet that grows in gas which a field brakes
# To see it: hydro plot runs/t_layer -f temperature,current
parameters: {steepness: 9, bump: 1}       # with steepness 0 the bump dies away
physics:
  equations: mhd
  gamma: 5/3
  resistivity: 0.01 + 1000 / (1 + temperature^steepness)
  conductivity: 0.04
mesh:
  x: {range: [0, 12], cells: 480, boundary: [outflow, wall]}
initial:
  density: 1 / (1 + bump * exp(-((x - 2) / 0.2)^2))
  velocity_x: 2 * min(1, (12 - x) / 6)
  pressure: 1
  magnetic_field_y: 3
  tracers: {layer: abs(x - 2) < 0.2}
scheme: {method: lagrangian}
time: {end: 2}
output:
  history: {layer_temperature: {max: layer * temperature}}
