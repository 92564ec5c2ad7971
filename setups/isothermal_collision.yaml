description: Two isothermal streams at Mach 20, which pile up a slab 402 times as dense
parameters: {mach: 20}
physics: {sound_speed: 1}
mesh:
  x: {range: [-1, 1], cells: 128}
initial:
  density: 1
  velocity_x: -mach * sign(x)
time: {end: mach / 2}
exact: riemann
