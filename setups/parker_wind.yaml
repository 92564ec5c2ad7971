description: Parker's isothermal wind, which starts far from its steady state and finds it
definitions:     # in units of the sonic radius and the speed of sound
  slow: r^-2 * exp(3/2 - 2/r)
  v: slow * exp((slow * exp(slow^2/2))^2 / 2)     # near its base, by iteration
physics:
  sound_speed: 1
  gravity: {r: -2/r^2}
mesh:
  geometry: spherical
  r:
    range: [0.4, 10]
    cells: 128
    spacing: log
    boundary: [{state: {density: 1 / (v * r^2), velocity_r: v}}, outflow]
initial:
  density: exp(2/r - 3/2) / (1 + r^2)
  velocity_r: 2 * r^2 / (1 + r^2)
time: {end: 40}
