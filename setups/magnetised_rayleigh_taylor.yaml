description: Rayleigh-Taylor instability with a field along the interface that stops short waves
parameters: {heavy: 3, light: 1, g: 0.1, amplitude: 0.02, cutoff: 0.05}
physics:
  equations: mhd
  gamma: 1.4
  gravity: {y: -g}
mesh:
  x: {range: [-0.5, 0.5], cells: 192, boundary: periodic}
  y: {range: [-0.5, 0.5], cells: 192, boundary: wall}
initial:
  density: where(y > 0, heavy, light)
  pressure: {hydrostatic: {value: 1/gamma, at: 0}}
  velocity_y: amplitude * noise() * exp(-(y / 0.05)^2)
  magnetic_field_x: sqrt((heavy - light) * g * cutoff / (4*pi))    # critical at that wavelength
  tracers: {dye: y > 0}
time: {end: 10}
output:
  every: 1
  history:
    mixing_width: {integral: 6 * dye * (1 - dye)}
    bubble_height: {max: "where(dye < 0.5, y, -1)"}
    spike_height: {min: "where(dye > 0.5, y, 1)"}
