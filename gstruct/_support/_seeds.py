"""One whole number that reproduces a random procedure, whatever the user gave as its seed."""

from typing import TypeAlias

import numpy as np

from gstruct._support._checks import check_count

Seed: TypeAlias = int | np.random.Generator | None

OWN_STREAM = 0x67737472  # any number that nobody else would choose


def resolve_seed(seed: Seed) -> int:
    """The seed itself, or one drawn afresh, so that a summary can always say which was used."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**31))
    return check_count("seed", seed, minimum=0)


def own_generator(seed: int = 0) -> np.random.Generator:
    """For noise that must be unrelated to the data, even to data simulated from the same seed."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[OWN_STREAM]))
