"""The finite-volume Godunov solver."""
