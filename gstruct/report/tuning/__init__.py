"""Plots of criteria, held-out losses and resamples."""
