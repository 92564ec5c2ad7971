description: A small slow magnetosonic wave, once around a periodic box
parameters: {amplitude: 1e-6, speed: 1/2}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
initial:                      # the slow, Alfven and fast speeds are 1/2, 1 and 2
  density: 1 + amplitude * sin(2*pi*x)
  velocity_x: speed * amplitude * sin(2*pi*x)
  velocity_y: -speed * 1.5 / (speed^2 - 1) * amplitude * sin(2*pi*x)
  pressure: 1/gamma + amplitude * sin(2*pi*x)
  magnetic_field_x: 1
  magnetic_field_y: 1.5 + speed^2 * 1.5 / (speed^2 - 1) * amplitude * sin(2*pi*x)
time: {end: 1/speed}
exact:
  density: 1 + amplitude * sin(2*pi*(x - speed*t))
  velocity_x: speed * amplitude * sin(2*pi*(x - speed*t))
