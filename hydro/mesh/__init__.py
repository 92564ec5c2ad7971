"""Axes, geometry and blocks of cells with ghosts."""
