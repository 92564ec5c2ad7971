"""Implicit, flux-limited diffusion on any mesh of quadrilaterals or hexahedra, for both solvers."""
