"""Example data and simulations."""
