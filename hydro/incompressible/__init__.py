"""Incompressible flow of any density, by a projection method on a staggered mesh."""
