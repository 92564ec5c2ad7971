description: A step in the surface of a turning sea settles into a jet (Rossby 1938; Gill 1982)
parameters: {step: 1e-3}      # lengths are in Rossby radii, and times in 1/f
physics: {equations: shallow_water, g: 1, coriolis: 1}
mesh:
  x: {range: [-60, 60], cells: 2400}
initial:
  depth: 1 - step * sign(x)
time: {end: 18*pi}
