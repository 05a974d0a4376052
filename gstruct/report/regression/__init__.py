"""Plots of coefficients."""
