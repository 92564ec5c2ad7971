description: The fastest mode of the magnetorotational instability, which grows at 0.75 Ω
parameters: {seed: 1e-7, speed: sqrt(15/16) / (2*pi)}
physics:
  equations: mhd
  sound_speed: 1
  shearing_box: {omega: 1, q: 1.5}
mesh:
  x: {range: [-0.5, 0.5], cells: 8, boundary: shearing}
  z: {range: [-0.5, 0.5], cells: 32, boundary: periodic}
initial:
  density: 1
  velocity_x: seed * sin(2*pi*z)
  velocity_y: -1.5 * x
  magnetic_field_z: speed
time: {end: 12}
