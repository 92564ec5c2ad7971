"""What incompressible flow and shallow water share: the block, its sides, and tracers."""
