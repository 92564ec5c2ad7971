description: Single-mode Rayleigh-Taylor instability, on an adaptive mesh
parameters: {heavy: 2, light: 1, amplitude: 0.01, width: 1/3}
physics:
  gamma: 1.4
  gravity: {y: -0.1}
mesh:
  x: {range: [-width/2, width/2], cells: 32, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 96, boundary: wall}
  refinement: {levels: 3, follow: density, block: 16}
initial:
  density: where(y > 0, heavy, light)
  pressure: {hydrostatic: {value: 1/gamma, at: 0}}
  velocity_y: amplitude * (1 + cos(2*pi*x / width)) * (1 + cos(2*pi*y)) / 4
  tracers: {dye: y > 0}
time: {end: 8.5}
output:
  every: 0.5
  history:
    mixing_width: {integral: 6 * dye * (1 - dye) / width}
    bubble_height: {max: "where(dye < 0.5, y, -1)"}
    spike_height: {min: "where(dye > 0.5, y, 1)"}
