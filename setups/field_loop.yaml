description: A weak loop of field carried twice across a periodic box
parameters: {radius: 0.3, strength: 1e-3}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  x: {range: [-1, 1], cells: 128, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 64, boundary: periodic}
initial:
  density: 1
  velocity_x: 2
  velocity_y: 1
  velocity_z: 2               # any divergence would grow a field along z
  pressure: 1
  vector_potential_z: strength * max(radius - hypot(x, y), 0)
time: {end: 2}
