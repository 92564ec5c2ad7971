description: The Zel'dovich-Kompaneets heat wave, far faster than sound, running into cold gas
parameters:                   # T_t = spread (T^2.5 T_x)_x; the front is at (t/start + 1)^(2/9) / 4
  spread: 1e4
  start: 2.5 / 9 / 4^2 / spread
physics:
  gamma: 5/3
  conductivity: spread / (gamma - 1) * temperature^2.5
mesh:
  x: {range: [0, 1], cells: 200, boundary: wall}
initial:
  density: 1
  pressure: 1e-6 + max(1 - (4*x)^2, 0)^0.4
time: {end: 200 * start}
exact:
  pressure: 1e-6 + max(1 - (4*x)^2 / (t/start + 1)^(4/9), 0)^0.4 / (t/start + 1)^(2/9)
