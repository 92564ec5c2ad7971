description: A column of water collapses in air, and splashes off the far wall (Koshizuka and Oka 1996)
units: si
parameters: {width: 14.6 cm, water: 1000 kg/m^3, air: 1 kg/m^3}
physics:
  equations: incompressible
  gravity: {y: -9.81 m/s^2}
  viscosity: 1e-6 m^2/s * density
mesh:
  x: {range: [0, 4 * width], cells: 128, boundary: wall}
  y: {range: [0, 4 * width], cells: 128, boundary: wall}
initial:
  density: where(x < width and y < 2 * width, water, air)
time: {end: 0.85 s}
output:
  every: 0.05 s
  history:
    front: {max: "where(density > water / 2, x, 0)"}
