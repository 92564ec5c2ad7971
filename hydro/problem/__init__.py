"""The checked, frozen description of a run, which solvers take. Each key is defined here."""
