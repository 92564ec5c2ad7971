"""The ghost cells on the sides of the mesh."""
