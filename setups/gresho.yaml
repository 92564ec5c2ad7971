description: Gresho's vortex, which should turn unchanged, over one turn at a low Mach number
parameters: {mach: 0.1}
definitions:
  radius: hypot(x, y)
  spin: where(radius < 0.2, 5, where(radius < 0.4, 2 / radius - 5, 0))
  rise: where(radius < 0.2, 12.5 * radius^2,
    where(radius < 0.4, 12.5 * radius^2 + 4 * (1 - 5 * radius + log(5 * radius)), 4 * log(2) - 2))
physics: {gamma: 1.4}
mesh:
  x: {range: [-0.5, 0.5], cells: 40, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 40, boundary: periodic}
initial:
  density: 1
  velocity_x: -spin * y
  velocity_y: spin * x
  pressure: 1 / (gamma * mach^2) - 0.5 + rise
scheme: {low_mach: true}
time: {end: 0.4 * pi}
exact:
  velocity_x: -spin * y
  velocity_y: spin * x
