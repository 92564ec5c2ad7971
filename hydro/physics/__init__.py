"""Pointwise relations of the equations, shared by kernels and NumPy code."""
