"""Keywords that one function takes as ``**options`` and passes on to another."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from gstruct._support._checks import suggest

# What the same thing is called in glmnet, sparsegl and scikit-learn.
_OTHER_NAMES = {
    "asparse": "alpha",
    "cv": "folds",
    "fit_intercept": "intercept",
    "foldid": "folds",
    "l1_ratio": "alpha",
    "lambda_": "lam",
    "lambdas": "lam",
    "nfolds": "folds",
    "nlambda": "n_lam",
    "penalty_factor": "l1_weights",
    "random_state": "seed",
    "sample_weight": "weights",
}


def check_keywords(function: str, given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            other = _OTHER_NAMES.get(name)
            hint = suggest(other if other in known else name, known)
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}.{hint}")


def fill_keywords(
    model: Callable[..., Any], given: Mapping[str, Any], own: Sequence[str]
) -> dict[str, Any]:
    """The keywords that a model's ``cv_`` function has left after its ``own``, with defaults."""
    defaults = inspect.getfullargspec(model).kwonlydefaults or {}
    check_keywords(f"cv_{model.__name__}", given, [*defaults, *own])
    return {**defaults, **given}
