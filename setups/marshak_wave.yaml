description: Su and Olson's Marshak wave, in which light runs ahead of the heat of a cold slab
parameters:
  light: 1e6        # so fast that the slab has no time to move
  epsilon: 0.1      # the heat capacity is 4aT³/epsilon
physics:
  equation_of_state:
    energy: temperature^4 / (epsilon * density)
    pressure: temperature^4 / (3 * epsilon)
  radiation: {a: 1, c: light, planck_opacity: 1 / density, limiter: none, outside: {x: [1, null]}}
mesh:
  x: {range: [0, 12], cells: 300, boundary: wall}
initial: {density: 1, temperature: 0.01}
time: {end: 10 / light}
