description: A thin shell of plasma, imploded by the discharge of a capacitor
parameters: {thickness: 0.01}
physics:
  equations: mhd
  gamma: 5/3
mesh:
  geometry: cylindrical
  r:
    range: [1 - thickness, 1]
    cells: 20
    boundary:
      - pressure: 0
      - vacuum:
          circuit: {capacitance: 2, voltage: 4, inductance: 0.2, resistance: 0.02, wall_radius: 1.5}
initial:                      # unit mass for each unit of length
  density: 1 / (pi * (1 - (1 - thickness)^2))
  pressure: 1e-3
scheme: {method: lagrangian}
time: {end: 0.87}
