description: Light in a plasma, whose frequency squared is that of the plasma plus c²k²
parameters: {k: 1, amplitude: 1e-3}
definitions:
  omega: sqrt(1 + k^2)
physics: {equations: vlasov, fields: electromagnetic, speed_of_light: 1}
mesh:
  x: {range: [0, 2*pi / k], cells: 256, boundary: periodic}
  velocity_x: {range: [-0.2, 0.2], cells: 24}
  velocity_y: {range: [-0.2, 0.2], cells: 24}
initial:
  electric_field_y: amplitude * cos(k*x)
  species:
    electrons:
      charge: -1
      distribution: exp(-(velocity_x^2 + velocity_y^2) / (2 * 0.03^2)) / (2*pi * 0.03^2)
time: {end: 18}
exact:
  electric_field_y: amplitude * cos(k*x) * cos(omega * t)
