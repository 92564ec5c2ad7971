description: A blast wave in a cube, squeezed along an oblique field
parameters: {radius: 0.1, ambient: 0.1, ratio: 100, field: 1}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  x: &side {range: [-0.5, 0.5], cells: 96, boundary: periodic}
  y: *side
  z: *side
initial:
  density: 1
  pressure: where(x^2 + y^2 + z^2 < radius^2, ratio * ambient, ambient)
  magnetic_field_x: field / sqrt(2)
  magnetic_field_y: field / sqrt(2)
time: {end: 0.15}
