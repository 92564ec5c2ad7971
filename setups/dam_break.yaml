description: A dam breaks, over a wet bed (Stoker 1957) or with ahead=0 a dry one (Ritter 1892)
parameters: {ahead: 0.1}
physics: {equations: shallow_water, g: 9.81}
mesh:
  x: {range: [-10, 10], cells: 400}
initial:
  depth: where(x < 0, 1, ahead)
time: {end: 1.2}
exact: riemann
