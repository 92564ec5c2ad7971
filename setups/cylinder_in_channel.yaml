description: A cylinder in a channel sheds vortices at Reynolds number 100 (Schäfer and Turek 1996)
parameters: {peak: 1.5, height: 0.41}     # with peak=0.3 the flow is steady
definitions:
  parabola: 4 * peak * y * (height - y) / height^2
physics: {equations: incompressible, viscosity: 1e-3}
mesh:
  x: {range: [0, 2.2], cells: 440, boundary: [{state: {velocity_x: parabola}}, outflow]}
  y: {range: [0, height], cells: 82, boundary: no_slip}
  bodies:
    cylinder: {distance: "hypot(x - 0.2, y - 0.2) - 0.05", no_slip: true}
initial: {velocity_x: parabola}
time: {end: 6}
