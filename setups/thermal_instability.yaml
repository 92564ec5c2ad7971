description: Field's thermal instability, with conduction
parameters: {amplitude: 1e-6, rate: 0.18393}
physics:
  gamma: 5/3
  heating: density
  cooling: density^2 * sqrt(temperature)
  conductivity: 1e-3
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
initial:
  density: 1 + amplitude * cos(2*pi*x)
  pressure: 1 - amplitude * cos(2*pi*x) * (rate / (2*pi))^2
  velocity_x: -amplitude * sin(2*pi*x) * rate / (2*pi)
time: {end: 20}
exact:
  density: 1 + amplitude * cos(2*pi*x) * exp(rate * t)
