description: A spherical blast wave in a periodic cube
parameters: {radius: 0.1, ambient: 0.1, ratio: 100}
physics:
  gamma: 5/3
mesh:
  x: &side {range: [-0.5, 0.5], cells: 96, boundary: periodic}
  y: *side
  z: *side
initial:
  density: 1
  pressure: where(x^2 + y^2 + z^2 < radius^2, ratio * ambient, ambient)
time: {end: 0.15}
