description: Chevalier and Clegg's wind from a starburst
units: cgs
parameters: {size: 200 pc, mass_loss: 1 Msun/yr, power: 1e42 erg/s}
definitions: {per_volume: (r < size) / (4/3 * pi * size^3)}
physics:
  gamma: 5/3
  mean_molecular_weight: 0.6
  sources: {mass: mass_loss * per_volume, energy: power * per_volume}
mesh:
  geometry: spherical
  r: {range: [0, 4 * size], cells: 400, boundary: diode}
initial: {density: 1e-3 * m_p / cm^3, temperature: 1e4 K}
time: {end: 3 Myr}
