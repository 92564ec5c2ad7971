description: With no forces, a wave of density mixes away into ever finer stripes in phase space
physics: {equations: vlasov, fields: none}
mesh:
  x: {range: [0, 2*pi], cells: 64, boundary: periodic}
  velocity_x: {range: [-6, 6], cells: 128}
initial:
  species:
    atoms: {distribution: (1 + cos(x) / 2) * exp(-velocity_x^2 / 2) / sqrt(2*pi)}
time: {end: 2}
exact:
  density_atoms: 1 + cos(x) / 2 * exp(-t^2 / 2)
