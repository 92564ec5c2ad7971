description: A one-step Arrhenius detonation, which settles at the Chapman-Jouguet speed
parameters: {heat: 50, activation: 20, pace: 16.44}     # half the fuel burns in a length of 1
definitions: {burning: pace * density * fuel * exp(-activation / temperature)}
physics:
  gamma: 1.2
  sources: {fuel: -burning, energy: heat * burning}
mesh:
  x: {range: [0, 400], cells: 4000, boundary: [wall, outflow]}
initial:
  density: 1
  pressure: where(x < 8, 60, 1)
  tracers: {fuel: x > 8}
time: {end: 55}
