description: A solitary wave runs up a conical island, and meets itself behind it (Briggs et al. 1995)
units: si
parameters: {sea: 32 cm, height: 0.18 * sea, g: 9.81 m/s^2}
definitions:
  wave: height * sech(sqrt(0.75 * height / sea^3) * (x + 8 m))^2
physics:
  equations: shallow_water
  g: g
  bottom: min(max((3.6 m - hypot(x, y)) / 4, 0), 62.5 cm) - sea
  friction: {manning: 0.013}
mesh:
  x: {range: [-13, 12], cells: 400}
  y: {range: [-10, 10], cells: 320, boundary: wall}
initial:
  surface: wave
  velocity_x: 2 * (sqrt(g * (sea + wave)) - sqrt(g * sea))
time: {end: 6.5 s}
output:
  every: 0.5 s
  history:
    run_up: {max: "where(depth > 1 mm, bottom, -sea)"}
