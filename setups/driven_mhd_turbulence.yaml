description: Driven isothermal turbulence in a magnetic field
physics:
  equations: mhd
  sound_speed: 1
  driving: {power: 50, wavenumbers: [1, 3], correlation_time: 0.15, solenoidal: 1}
mesh:
  x: {range: [0, 1], cells: 64, boundary: periodic}
  y: {range: [0, 1], cells: 64, boundary: periodic}
  z: {range: [0, 1], cells: 64, boundary: periodic}
initial: {density: 1, magnetic_field_x: 1}
time: {end: 0.6}
