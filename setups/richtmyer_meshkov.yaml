description: Richtmyer-Meshkov instability, from a Mach 1.5 shock that crosses a rippled interface
parameters:
  mach: 1.5
  heavy: 5
  ripple: 0.06
  squeeze: (gamma + 1) * mach^2 / ((gamma - 1) * mach^2 + 2)
  drift: 0.43                 # the frame moves with the shocked interface
physics:
  gamma: 1.4
mesh:
  x: {range: [-2.5, 1.5], cells: 512, boundary: outflow}
  y: {range: [-0.5, 0.5], cells: 128, boundary: periodic}
initial:
  density: where(x < -0.25, squeeze, where(x > -ripple * cos(2*pi*y), heavy, 1))
  velocity_x: where(x < -0.25, mach * (1 - 1/squeeze), 0) - drift
  pressure: where(x < -0.25, (2*gamma * mach^2 - gamma + 1) / (gamma + 1), 1) / gamma
  tracers: {dye: x > -ripple * cos(2*pi*y)}
time: {end: 10}
output: {every: 1}
