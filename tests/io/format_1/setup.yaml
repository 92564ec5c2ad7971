description: The setup of the files in this folder, stopped after 20 steps
name: wave
mesh:
  x: {range: [0, 3], cells: 6, boundary: wall}
  y: {range: [0, 1], cells: 32, boundary: periodic}
initial: {density: 2 + sin(2*pi*y), velocity_y: 1, velocity_z: -3, pressure: 5}
time: {end: 0.3}
output: {every: 0.1}
exact: {density: 2 + sin(2*pi*(y - t))}
