description: A loop of weak field, carried across the pole of a sphere
definitions:     # the loop lies round a vertical line, and moves along x
  x: r * sin(theta) * cos(phi)
  y: r * sin(theta) * sin(phi)
  potential: 1e-3 * max(0.25 - hypot(x + 0.3, y), 0)
physics:
  equations: mhd
mesh:
  geometry: spherical
  r:
    range: [1, 1.5]
    cells: 12
    boundary: &wind
      state:
        density: 1
        pressure: 1
        velocity_r: sin(theta) * cos(phi)
        velocity_theta: cos(theta) * cos(phi)
        velocity_phi: -sin(phi)
  theta: {range: [0, pi/4], cells: 32, boundary: *wind}
  phi: {range: [0, 2*pi], cells: 96}
initial:
  density: 1
  pressure: 1
  velocity_r: sin(theta) * cos(phi)
  velocity_theta: cos(theta) * cos(phi)
  velocity_phi: -sin(phi)
  vector_potential_r: potential * cos(theta)
  vector_potential_theta: -potential * sin(theta)
time: {end: 0.6}
