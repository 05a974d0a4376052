"""Gaussian graphical models for one class or several, and their results."""
