description: A Rayleigh-Taylor mixing layer in three dimensions
parameters: {heavy: 3, light: 1, amplitude: 0.05}
physics:
  gamma: 1.4
  gravity: {z: -0.25}
mesh:
  x: &side {range: [-0.25, 0.25], cells: 48, boundary: periodic}
  y: *side
  z: {range: [-0.5, 0.5], cells: 96, boundary: wall}
initial:
  density: where(z > 0, heavy, light)
  pressure: {hydrostatic: {value: 1/gamma, at: 0}}
  velocity_z: amplitude * noise() * exp(-(z / 0.05)^2)
  tracers: {dye: z > 0}
time: {end: 6}
output:
  every: 1
  history:
    mixing_width: {integral: 6 * dye * (1 - dye) / 0.25}
    bubble_height: {max: "where(dye < 0.5, z, -1)"}
    spike_height: {min: "where(dye > 0.5, z, 1)"}
