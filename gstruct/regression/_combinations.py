"""Keywords that cannot go together."""

from collections.abc import Mapping
from typing import Any


def refuse_combinations(options: Mapping[str, Any]) -> None:
    is_constrained, overlap = options["constraints"] is not None, options["overlap"]
    concave = f"penalty={options['penalty']!r}" if options["penalty"] != "lasso" else None
    by_groups = "standardize='groups'" if options["standardize"] == "groups" else None
    summed = "overlap='sum'" if overlap == "sum" else None
    for name in filter(None, (summed, by_groups, concave)):
        if is_constrained:
            raise ValueError(f"constraints= cannot be used with {name}.")
    if by_groups and overlap is not None:
        raise ValueError(f"overlap= cannot be used with {by_groups}.")
    if by_groups and options["alpha"] != 0:
        raise ValueError(
            f"{by_groups} needs alpha=0: it mixes a group's columns, so the l1 term could not "
            "select among them."
        )
    if concave and summed:
        raise ValueError(f"{concave} cannot be used with {summed}, only with 'latent'.")
    for name in filter(None, (concave, options["adaptive"] and "adaptive=True")):
        if options["ridge"] == 1:
            raise ValueError(
                f"{name} reweights the norms of the penalty, and ridge=1 leaves none. Lower "
                f"ridge, or leave out {name.partition('=')[0]}."
            )
