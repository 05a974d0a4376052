"""Distributions of the response, one to a file."""
