description: A Rayleigh-Taylor mixing layer that grows from noise
parameters: {heavy: 3, light: 1, amplitude: 0.02}
physics:
  gamma: 1.4
  gravity: {y: -0.1}
mesh:
  x: {range: [-0.5, 0.5], cells: 256, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 256, boundary: wall}
initial:
  density: where(y > 0, heavy, light)
  pressure: {hydrostatic: {value: 1/gamma, at: 0}}
  velocity_y: amplitude * noise() * exp(-(y / 0.05)^2)
  tracers: {dye: y > 0}
time: {end: 9}
output:
  every: 1
  history:
    mixing_width: {integral: 6 * dye * (1 - dye)}
    bubble_height: {max: "where(dye < 0.5, y, -1)"}
    spike_height: {min: "where(dye > 0.5, y, 1)"}
