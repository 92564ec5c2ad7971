description: A thin disc in r-theta, three scale heights deep, which must stay for 100 orbits
parameters: {h: 0.05}
definitions:     # Nelson, Gressel and Umurhan (2013), with a constant H/R
  R: r * sin(theta)
  steady: R^-1.5 * exp((sin(theta) - 1) / h^2)
physics:
  sound_speed: h / sqrt(R)
  gravity: {r: -1/r^2}
mesh:
  geometry: spherical
  r: {range: [0.6, 1.8], cells: 48, spacing: log, boundary: wall}
  theta: {range: [pi/2 - 3*h, pi/2 + 3*h], cells: 24, boundary: wall}
initial:
  density: steady
  velocity_phi: sqrt((sin(theta) - 2.5 * h^2) / R)
time: {end: 100 * 2*pi}
exact: {density: steady}
