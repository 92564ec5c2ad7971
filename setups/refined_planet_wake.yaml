description: The spiral wake of a small planet, on a mesh that is refined about it
parameters: {h: 0.05, mass: 4e-5, softening: 0.6 * h}
definitions:     # the planet is at r = 1, phi = 0; the star is held at the centre
  pull: mass / (r^2 - 2*r*cos(phi) + 1 + softening^2)^1.5
physics:
  sound_speed: h / sqrt(r)
  rotation: {omega: 1}
  gravity: {r: -1/r^2 - pull * (r - cos(phi)), phi: -pull * sin(phi)}
  damping:
    rate: 10 * r^-1.5 * (max(1 - (r - 0.4) / 0.1, 0)^2 + max((r - 2.1) / 0.4, 0)^2)
mesh:
  geometry: cylindrical
  r: {range: [0.4, 2.5], cells: 192, spacing: log, boundary: wall}
  phi: {range: [-pi, pi], cells: 640}
  refinement: {levels: 2, block: 16, where: r^2 - 2*r*cos(phi) + 1 < (3*h)^2}
initial:
  density: 1
  velocity_phi: sqrt((1 - h^2) / r) - r
time: {end: 2 * 2*pi}
