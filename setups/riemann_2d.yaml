description: Four shocks that meet in a corner (Lax and Liu's configuration 3)
parameters: {corner: 0.8}
physics:
  gamma: 1.4
mesh:
  x: {range: [0, 1], cells: 400, boundary: outflow}
  y: {range: [0, 1], cells: 400, boundary: outflow}
initial:
  density: where(x > corner and y > corner, 1.5, where(x < corner and y < corner, 0.138, 0.5323))
  velocity_x: where(x < corner, 1.206, 0)
  velocity_y: where(y < corner, 1.206, 0)
  pressure: where(x > corner and y > corner, 1.5, where(x < corner and y < corner, 0.029, 0.3))
time: {end: 0.8}
