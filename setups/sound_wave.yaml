description: A small sound wave, once around a periodic box
parameters: {amplitude: 1e-6}
physics:
  gamma: 5/3
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
initial:                      # the sound speed is 1
  density: 1 + amplitude * sin(2*pi*x)
  velocity_x: amplitude * sin(2*pi*x)
  pressure: 1/gamma + amplitude * sin(2*pi*x)
time: {end: 1, cfl: 0.4}
exact:                        # up to terms in amplitude^2
  density: 1 + amplitude * sin(2*pi*(x - t))
  velocity_x: amplitude * sin(2*pi*(x - t))
  pressure: 1/gamma + amplitude * sin(2*pi*(x - t))
