"""Machinery that turns pointwise physics into vectorised, cached sweeps over a mesh."""
