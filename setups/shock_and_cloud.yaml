description: A Mach 10 shock crushes a cloud ten times as dense as the gas round it, on an adaptive mesh
parameters: {radius: 0.15, front: 0.2, behind: 400/103, speed: 7.425 * sqrt(gamma)}
physics:
  gamma: 5/3
mesh:
  geometry: cylindrical
  r: {range: [0, 0.75], cells: 48}
  z: {range: [0, 2], cells: 128, boundary: [fixed, outflow]}
  refinement: {levels: 3, follow: [density, pressure, cloud], block: 16}
initial:
  density: where(z < front, behind, where(hypot(r, z - 0.4) < radius, 10, 1))
  velocity_z: where(z < front, speed, 0)
  pressure: where(z < front, 124.75, 1)
  tracers: {cloud: "hypot(r, z - 0.4) < radius"}
time: {end: 0.12}
