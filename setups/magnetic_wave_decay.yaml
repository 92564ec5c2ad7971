description: A twisted, force-free field that resistivity damps
parameters: {resistivity: 0.02, amplitude: 0.5}
physics:
  equations: mhd
  resistivity: resistivity
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
initial:
  density: 1
  pressure: 1
  magnetic_field_y: amplitude * sin(2*pi*x)
  magnetic_field_z: amplitude * cos(2*pi*x)
time: {end: 1}
exact:
  magnetic_field_y: amplitude * sin(2*pi*x) * exp(-resistivity * (2*pi)^2 * t)
  pressure: 1 + (gamma - 1) * amplitude^2 / 2 * (1 - exp(-2 * resistivity * (2*pi)^2 * t))
