description: Electrons that are hotter along y than along x make a magnetic field (Weibel 1959)
parameters: {k: 1.25, cool: 0.08, hot: 0.2}    # their thermal speeds
physics: {equations: vlasov, fields: electromagnetic}
mesh:
  x: {range: [0, 2*pi / k], cells: 64, boundary: periodic}
  velocity_x: {range: [-0.9, 0.9], cells: 128}
  velocity_y: {range: [-1.2, 1.2], cells: 64}
initial:
  magnetic_field_z: 1e-5 * cos(k*x)
  species:
    electrons:
      charge: -1
      distribution: exp(-((velocity_x / cool)^2 + (velocity_y / hot)^2) / 2) / (2*pi * cool * hot)
time: {end: 160}
output: {every: 20}
