"""The variational, completely conservative Lagrangian solver.

Nodes carry position x, velocity v and a mass M. Cells carry a fixed mass m, a volume V(x), a
specific internal energy e and the moment b = B V of their field. The discrete Lagrangian is

    L = Σ M v²/2 − Σ m e − Σ b²/2V − Σ M Φ,

under the constraints ρV = m, de = −p dV/m, and frozen flux, which makes b linear in the positions:
db = Σ w dx over the cell's corners, with constant weights w. So the force on a node is

    ∂L/∂x = Σ over its cells of [(p + B²/2) ∂V/∂x − w B] + M g.

Only V and ∂V/∂x depend on the geometry (`geometry`). Dissipation adds to p and B (`viscosity`,
`magnetic`). Each cell pays for the work that its own forces do on the time-centred velocities, so
energy is conserved whatever those forces are (`step`). After Goloviznin, Samarskii and Favorskii
(1977); Caramana, Burton, Shashkov and Whalen (1998).
"""
