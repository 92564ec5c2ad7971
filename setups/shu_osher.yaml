description: Shu and Osher's Mach 3 shock meeting ripples in density
physics:
  gamma: 1.4
mesh:
  x: {range: [-1, 1], cells: 400, boundary: outflow}
initial:
  density: where(x < -0.8, 3.857143, 1 + sin(5*pi*x) / 5)
  velocity_x: where(x < -0.8, 2.629369, 0)
  pressure: where(x < -0.8, 10.33333, 1)
time: {end: 0.47}
