"""Formulas: from text to a tree, and from the tree to NumPy or to a kernel."""
