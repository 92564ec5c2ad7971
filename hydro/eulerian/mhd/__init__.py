"""The magnetic field on the faces of the cells."""
