description: Double Mach reflection of a Mach 10 shock from a 30 degree wedge, on an adaptive mesh
parameters: {tip: 1/6, u: 8.25 * cos(pi/6), v: -8.25 * sin(pi/6)}
physics:
  gamma: 1.4
mesh:
  x: {range: [0, 4], cells: 256, boundary: [fixed, outflow]}
  y:
    range: [0, 1]
    cells: 64
    boundary:
      - state: &shocked {density: 8, velocity_x: u, velocity_y: v, pressure: 116.5}
        where: x < tip
        otherwise: wall
      - state: *shocked
        where: x < tip + (y + 20*t) / sqrt(3)
        otherwise: {state: {density: 1.4, pressure: 1}}
  refinement: {levels: 3, block: 16}
initial:
  density: where(x < tip + y / sqrt(3), 8, 1.4)
  velocity_x: where(x < tip + y / sqrt(3), u, 0)
  velocity_y: where(x < tip + y / sqrt(3), v, 0)
  pressure: where(x < tip + y / sqrt(3), 116.5, 1)
time: {end: 0.2}
