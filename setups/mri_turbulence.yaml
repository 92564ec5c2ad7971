description: A shearing box with a net vertical field, which becomes turbulent
parameters: {beta: 400}
physics:
  equations: mhd
  sound_speed: 1
  shearing_box: {omega: 1, q: 1.5}
mesh:
  x: {range: [-1, 1], cells: 48, boundary: shearing}
  y: {range: [-2, 2], cells: 48, boundary: periodic}
  z: {range: [-0.5, 0.5], cells: 24, boundary: periodic}
initial:
  density: 1
  velocity_x: 0.02 * noise()
  velocity_y: -1.5 * x + 0.02 * noise()
  magnetic_field_z: sqrt(2 / beta)
scheme: {orbital_advection: true}
time: {end: 8 * 2*pi}
