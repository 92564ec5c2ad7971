"""The arbitrary Lagrangian-Eulerian method (Hirt, Amsden and Cook 1974).

After a Lagrangian step the nodes get a shift relative to the gas (`relaxation`). What the cells and
nodes hold is loaded as amounts (`cargo`), carried across the faces one axis at a time (`advection`,
`interfaces`, `momentum`, `induction`), and unloaded onto the new mesh (`remap`).
"""
