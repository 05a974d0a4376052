"""Compiled loops, proximal operators and matrix back ends."""
