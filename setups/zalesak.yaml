description: Zalesak's slotted disc turns once in a frozen flow
definitions:
  across: x * cos(2*pi*t) + y * sin(2*pi*t)
  up: y * cos(2*pi*t) - x * sin(2*pi*t)
  disc: hypot(across, up - 0.25) < 0.15 and (abs(across) > 0.025 or up > 0.35)
physics: {frozen: [velocity]}
mesh:
  x: {range: [-0.5, 0.5], cells: 200}
  y: {range: [-0.5, 0.5], cells: 200}
initial:
  density: 1
  pressure: 1
  velocity_x: -2*pi * y
  velocity_y: 2*pi * x
  tracers: {dye: disc}
time: {end: 1}
exact: {dye: disc}
