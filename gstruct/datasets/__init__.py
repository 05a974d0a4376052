"""Example data and simulations."""

from gstruct.datasets._autoregression import make_var
from gstruct.datasets._bundled import load_birthwt, load_stocks, load_webpages
from gstruct.datasets._libsvm import fetch_libsvm
from gstruct.datasets._nearest_neighbour import make_nearest_neighbour_networks
from gstruct.datasets._network_recovery import network_recovery
from gstruct.datasets._preparation import common_terms, log_entropy, log_returns
from gstruct.datasets._structured_graphs import make_structured_network, sample_ising
from gstruct.datasets._webkb import fetch_webkb

__all__ = [
    "common_terms",
    "fetch_libsvm",
    "fetch_webkb",
    "load_birthwt",
    "load_stocks",
    "load_webpages",
    "log_entropy",
    "log_returns",
    "make_nearest_neighbour_networks",
    "make_structured_network",
    "make_var",
    "network_recovery",
    "sample_ising",
]
