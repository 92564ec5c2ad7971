description: A leading sound wave, which the shear swings round until it trails
parameters: {size: 1e-5, kx: -4*pi, ky: 2*pi}
physics:
  sound_speed: 0.2
  shearing_box: {omega: 1, q: 1.5}
mesh:
  x: {range: [-0.5, 0.5], cells: 64, boundary: shearing}
  y: {range: [-0.5, 0.5], cells: 64, boundary: periodic}
initial:
  density: 1
  velocity_x: size * cos(kx*x + ky*y)
  velocity_y: -1.5 * x
scheme: {orbital_advection: true}
time: {end: 2.5}
