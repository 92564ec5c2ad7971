description: Light climbs a ramp of plasma, and turns back where the plasma frequency is its own
parameters: {ramp: 12, amplitude: 1e-3, warm: 0.06, cold: 1e-4}    # thermal speeds
definitions:
  profile: max(x / ramp, 0) / (2*pi)
  square: velocity_x^2 + velocity_y^2
physics: {equations: vlasov, fields: electromagnetic}
mesh:
  x:
    range: [-5, 22]
    cells: 540
    boundary: [{wave: {electric_field_y: amplitude * sin(t) * tanh(t / 20)^2}}, wall]
  velocity_x: {range: [-6 * warm, 6 * warm], cells: 24}
  velocity_y: {range: [-6 * warm, 6 * warm], cells: 16}
initial:
  species:
    electrons: {charge: -1, distribution: profile * exp(-square / (2 * warm^2)) / warm^2}
    ions:
      charge: 1
      mass: 1e7
      velocity_x: {range: [-6 * cold, 6 * cold], cells: 12}
      velocity_y: {range: [-6 * cold, 6 * cold], cells: 12}
      distribution: profile * exp(-square / (2 * cold^2)) / cold^2
time: {end: 120}
