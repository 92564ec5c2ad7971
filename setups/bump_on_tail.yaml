description: A weak, fast beam drives a Langmuir wave, which traps it
parameters: {k: 0.3, beam: 0.1, drift: 4.5, spread: 0.5, amplitude: 1e-5}
definitions:
  bulk: (1 - beam) * exp(-velocity_x^2 / 2)
  bump: beam / spread * exp(-((velocity_x - drift) / spread)^2 / 2)
physics: {equations: vlasov}
mesh:
  x: {range: [0, 2*pi / k], cells: 128, boundary: periodic}
  velocity_x: {range: [-9, 11], cells: 320}
initial:
  species:
    electrons: {charge: -1, distribution: (1 + amplitude * cos(k*x)) * (bulk + bump) / sqrt(2*pi)}
time: {end: 75}
output: {every: 5}
