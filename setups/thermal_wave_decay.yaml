description: A ripple in temperature that conduction damps, at constant pressure
parameters:
  conductivity: 0.05
  amplitude: 1e-5
  rate: conductivity * (gamma - 1) / gamma * (2*pi)^2
physics:
  gamma: 1.4
  conductivity: conductivity
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
initial:                      # sound is fast enough to keep the pressure even
  density: 1 + amplitude * sin(2*pi*x)
  velocity_x: -amplitude * rate / (2*pi) * cos(2*pi*x)
  pressure: 400
time: {end: 1}
exact:
  density: 1 + amplitude * sin(2*pi*x) * exp(-rate * t)
