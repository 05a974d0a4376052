"""Example data and simulations."""

from gstruct.datasets._bundled import load_birthwt

__all__ = [
    "load_birthwt",
]
