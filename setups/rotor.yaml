description: A dense, spinning disc that winds up a uniform field (Balsara and Spicer)
parameters: {radius: 0.1, rim: 0.115, speed: 2}
physics:
  equations: mhd
  gamma: 1.4
mesh:
  x: {range: [-0.5, 0.5], cells: 256, boundary: outflow}
  y: {range: [-0.5, 0.5], cells: 256, boundary: outflow}
initial:
  density: 1 + 9 * min(1, max(0, (rim - hypot(x, y)) / (rim - radius)))
  velocity_x: -speed * y / max(radius, hypot(x, y))
    * min(1, max(0, (rim - hypot(x, y)) / (rim - radius)))
  velocity_y: speed * x / max(radius, hypot(x, y))
    * min(1, max(0, (rim - hypot(x, y)) / (rim - radius)))
  pressure: 1
  magnetic_field_x: 5 / sqrt(4*pi)
time: {end: 0.15}
