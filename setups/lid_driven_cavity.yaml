description: A lid drives the liquid in a square cavity (Ghia, Ghia and Shin 1982)
parameters: {reynolds: 1000}
physics: {equations: incompressible, viscosity: 1 / reynolds}
mesh:
  x: {range: [0, 1], cells: 128, boundary: no_slip}
  y: {range: [0, 1], cells: 128, boundary: [no_slip, {wall: {velocity_x: 1}}]}
initial: {density: 1}
time: {end: 60}
