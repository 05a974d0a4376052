"""Keywords, each declared once: as an entry of a ``TypedDict``, annotated with its default.

A function takes them as ``**options: Unpack[...]``, which editors complete, and `with_keywords`
fills in the defaults. An entry that has no annotated default has the default None.
"""

import functools
import inspect
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeAlias, TypedDict, TypeVar, cast

from gstruct._support._checks import check_count, check_flag, check_number, check_option, suggest
from gstruct._support._findings import gathering_findings
from gstruct._support._seeds import Seed
from gstruct._support._threads import count_jobs

Function = TypeVar("Function", bound=Callable[..., Any])
Lams: TypeAlias = Iterable[float] | None  # the penalties of a path; None for the default ones

# What the same thing is called in glmnet, sparsegl and scikit-learn.
_OTHER_NAMES = {
    "asparse": "alpha",
    "cv": "folds",
    "fit_intercept": "intercept",
    "foldid": "folds",
    "group": "groups",
    "lambda_": "lam",
    "lambda_min_ratio": "lam_min_ratio",
    "lambdas": "lam",
    "maxit": "max_iter",
    "n_alphas": "n_lam",
    "nfolds": "folds",
    "nlambda": "n_lam",
    "penalty_factor": "l1_weights",
    "pf_group": "group_weights",
    "pf_sparse": "l1_weights",
    "random_state": "seed",
    "sample_weight": "weights",
    "thresh": "tol",
    "type_measure": "loss",
    "var_weights": "weights",
}


class CommonKeywords(TypedDict, total=False):
    lam_min_ratio: float | None
    missing: Annotated[str, "drop"]
    tol: Annotated[float, 1e-7]
    max_iter: int | None
    n_jobs: int | None
    progress: bool | None


class FoldKeywords(TypedDict, total=False):
    folds: Annotated[Any, 10]
    fold_groups: Any
    seed: Seed


def check_common(options: CommonKeywords, largest_tol: float = 1.0) -> None:
    check_number("tol", options["tol"], 0, largest_tol, strict=True)
    check_option("missing", options["missing"], ("drop", "raise"))
    count_jobs(options["n_jobs"])
    if options["lam_min_ratio"] is not None:
        check_number("lam_min_ratio", options["lam_min_ratio"], 0, 1, strict=True)
    if options["max_iter"] is not None:
        check_count("max_iter", options["max_iter"])
    if options["progress"] is not None:
        check_flag("progress", options["progress"])


def complete(keywords: type, options: Mapping[str, Any]) -> Any:
    """The options, with a default for each of these keywords that they lack."""
    return {**{each.name: each.default for each in _list_parameters(keywords)}, **options}


@functools.cache
def _list_parameters(keywords: type) -> list[inspect.Parameter]:
    """A model's own keywords, and then the common ones."""
    parameters = []
    for name, hint in keywords.__annotations__.items():
        kind, default = typing.get_args(hint) if hasattr(hint, "__metadata__") else (hint, None)
        only = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, only, default=default, annotation=kind))
    return sorted(parameters, key=lambda each: each.name in CommonKeywords.__annotations__)


def with_keywords(**instead: str) -> Callable[[Function], Function]:
    """Give a function every one of its ``**options``, and spell them out in its signature.

    Any other keyword is refused, with the advice in ``instead`` if that has some. Every function
    that fits goes through here, so this also gathers what the checks find in a call's data.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        (keywords,) = typing.get_args(rest.annotation)
        parameters = [*own, *_list_parameters(keywords)]
        known = [each.name for each in parameters]

        @functools.wraps(function)
        def call(*arguments: Any, **given: Any) -> Any:
            for name in given:
                if name in instead:
                    raise TypeError(f"{function.__name__}() has no {name}=. {instead[name]}")
                if name not in known:
                    other = _OTHER_NAMES.get(name)
                    raise TypeError(
                        f"{function.__name__}() got an unexpected keyword argument {name!r}."
                        + suggest(other if other in known else name, known)
                    )
            with gathering_findings():
                return function(*arguments, **complete(keywords, given))

        spelt = signature.replace(parameters=[*parameters, rest])
        call.__signature__ = spelt  # type: ignore[attr-defined]
        return cast(Function, call)

    return decorate
