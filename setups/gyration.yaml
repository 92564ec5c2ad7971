description: Ions circle in a magnetic field, and drift at E cross B
parameters: {electric: 0.2, magnetic: 1}
definitions:
  drift: electric / magnetic
physics:
  equations: vlasov
  fields: none
  external_fields: {electric_field_y: electric, magnetic_field_z: magnetic}
mesh:
  x: {range: [-2, 10], cells: 192, boundary: periodic}
  velocity_x: {range: [-2, 2], cells: 96}
  velocity_y: {range: [-2, 2], cells: 96}
initial:
  species:
    ions: {charge: 1, distribution: exp(-(x^2 + (velocity_x - 1)^2 + velocity_y^2) / 0.02)}
scheme: {method: particles}
time: {end: 10*pi / magnetic}
