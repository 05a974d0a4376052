"""Example data and simulations."""

from gstruct.datasets._bundled import load_birthwt
from gstruct.datasets._libsvm import fetch_libsvm
from gstruct.datasets._preparation import common_terms, log_entropy, log_returns
from gstruct.datasets._webkb import fetch_webkb

__all__ = [
    "common_terms",
    "fetch_libsvm",
    "fetch_webkb",
    "load_birthwt",
    "log_entropy",
    "log_returns",
]
