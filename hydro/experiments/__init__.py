"""The tools of a computational experiment: validation, convergence, sweeps and stability."""
