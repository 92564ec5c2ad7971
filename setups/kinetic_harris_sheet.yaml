description: The pressure of a sheet of current holds two opposite fields apart (Harris 1962)
parameters: {width: 1, spread: 0.1}
definitions:
  field: 2 * spread                 # B²/2 is the pressure of both species in the middle
  drift: spread / width             # 2T / (B width)
  peak: 1 / (2*pi * spread^2 * cosh(x / width)^2)
physics: {equations: vlasov, fields: electromagnetic}
mesh:
  x: {range: [-6, 6], cells: 192, boundary: wall}
  velocity_x: {range: [-0.7, 0.7], cells: 40}
  velocity_y: {range: [-0.7, 0.7], cells: 40}
initial:
  magnetic_field_z: field * tanh(x / width)
  species:
    electrons:
      charge: -1
      distribution: peak * exp(-(velocity_x^2 + (velocity_y - drift)^2) / (2 * spread^2))
    ions:
      charge: 1
      distribution: peak * exp(-(velocity_x^2 + (velocity_y + drift)^2) / (2 * spread^2))
time: {end: 60}
exact:
  magnetic_field_z: field * tanh(x / width)
  density_ions: 1 / cosh(x / width)^2
