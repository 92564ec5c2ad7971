description: Two streams of electrons roll up into a vortex in phase space
parameters: {k: 0.2, drift: 2.4, amplitude: 1e-4}
definitions:
  streams: exp(-(velocity_x - drift)^2 / 2) + exp(-(velocity_x + drift)^2 / 2)
physics: {equations: vlasov}
mesh:
  x: {range: [0, 2*pi / k], cells: 128, boundary: periodic}
  velocity_x: {range: [-10, 10], cells: 512}
initial:
  species:
    electrons: {charge: -1, distribution: (1 + amplitude * cos(k*x)) * streams / sqrt(8*pi)}
time: {end: 55}
output: {every: 5}
