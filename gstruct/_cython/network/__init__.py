"""The loops and proximal operators of the network solver."""
