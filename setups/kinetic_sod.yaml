description: Sod's tube in a rarefied gas, which becomes a fluid as collision_time falls
definitions:
  number: where(x < 0.5, 1, 0.125)
  heat: where(x < 0.5, 1, 0.8)
physics: {equations: vlasov, fields: none, collision_time: 1e-3}
mesh:
  x: {range: [0, 1], cells: 400, boundary: outflow}
  velocity_x: {range: [-8, 8], cells: 320}
initial:
  species:
    gas: {distribution: number * exp(-velocity_x^2 / (2 * heat)) / sqrt(2*pi * heat)}
time: {end: 0.12}
exact: riemann
