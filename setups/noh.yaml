description: Noh's spherical implosion, whose shock leaves 64 times the density
physics:
  gamma: 5/3
mesh:
  geometry: spherical
  r:
    range: [0, 1]
    cells: 400
    boundary:
      state: {density: (1 + t/r)^2, velocity_r: -1, pressure: 1e-6 * (1 + t/r)^(2*gamma)}
initial:
  density: 1
  velocity_r: -1
  pressure: 1e-6
time: {end: 0.6}
exact: noh
