description: Liska and Wendroff's implosion, whose jet needs exact diagonal symmetry
parameters:
  edge: 0.150001              # a hair past 0.15, where cell centres lie
physics:
  gamma: 1.4
mesh:
  x: {range: [0, 0.3], cells: 200, boundary: wall}
  y: {range: [0, 0.3], cells: 200, boundary: wall}
initial:
  density: where(x + y < edge, 0.125, 1)
  pressure: where(x + y < edge, 0.14, 1)
time: {end: 2.5}
output: {every: 0.5}
