description: A small Alfven wave, once around a periodic box
parameters: {amplitude: 1e-6, speed: 1}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
initial:                      # the slow, Alfven and fast speeds are 1/2, 1 and 2
  density: 1
  velocity_z: -amplitude * sin(2*pi*x)
  pressure: 1/gamma
  magnetic_field_x: 1
  magnetic_field_y: 1.5
  magnetic_field_z: amplitude * sin(2*pi*x)
time: {end: 1/speed}
exact:
  velocity_z: -amplitude * sin(2*pi*(x - speed*t))
  magnetic_field_z: amplitude * sin(2*pi*(x - speed*t))
