description: An epicycle in a shearing box, which must keep its energy for 100 orbits
parameters: {kick: 0.01}
physics:
  sound_speed: 0.1
  shearing_box: {omega: 1, q: 1.5}
mesh:
  x: {range: [-0.5, 0.5], cells: 8, boundary: shearing}
  y: {range: [-0.5, 0.5], cells: 8, boundary: periodic}
initial: {density: 1, velocity_x: kick, velocity_y: -1.5 * x}
scheme: {orbital_advection: true}
time: {end: 100 * 2*pi}
