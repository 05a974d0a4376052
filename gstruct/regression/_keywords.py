"""The keywords of the regression functions, which ``sgl`` and ``cv_sgl`` document."""

from collections.abc import Mapping
from typing import Annotated, Any

from gstruct._support._checks import check_count, check_flag, check_number, check_option
from gstruct._support._keywords import CommonKeywords, FoldKeywords, Lams, check_common, complete

FOR_L1_RATIO = "For the elastic net, give alpha=1 and ridge=1 - l1_ratio."


class ModelKeywords(CommonKeywords, total=False):
    """All but those that shape the penalty."""

    family: Annotated[Any, "gaussian"]
    event: Any
    dispersion: float | None
    threshold: float | None
    n_lam: Annotated[int, 100]
    weights: Any
    freq_weights: Any
    offset: Any
    exposure: Any
    constraints: Any
    standardize: Annotated[bool, True]
    intercept: Annotated[bool, True]
    contrasts: Annotated[str, "treatment"]
    X: Any
    y: Any


class GroupKeywords(ModelKeywords, total=False):
    groups: Any
    overlap: str | None
    group_weights: Any
    l1_weights: Any
    adaptive: Annotated[bool, False]
    ties: Annotated[str, "efron"]


class Options(GroupKeywords, total=False):
    alpha: Annotated[float, 0.5]
    ridge: Annotated[float, 0]


class ValidationKeywords(FoldKeywords, total=False):
    lam: Lams
    loss: str | None


def read_options(given: Mapping[str, Any]) -> Options:
    """Checked and complete. The formula layer checks those that describe the data."""
    options: Options = complete(Options, given)
    check_number("alpha", options["alpha"], 0, 1)
    check_count("n_lam", options["n_lam"])
    check_flag("adaptive", options["adaptive"])
    if check_number("ridge", options["ridge"], 0, 1) == 1 and options["adaptive"]:
        raise ValueError(
            "adaptive=True reweights the norms of the penalty, and ridge=1 leaves none. Lower "
            "ridge, or leave out adaptive."
        )
    if options["overlap"] == "sum" and options["constraints"] is not None:
        raise ValueError("constraints= cannot be used with overlap='sum', only with 'latent'.")
    check_option("ties", options["ties"], ("efron", "breslow"))
    check_flag("standardize", options["standardize"])
    check_common(options)
    return options


def chose_alpha(keywords: type, given: Mapping[str, Any]) -> bool:
    """The default is filled in as the very object declared, which a caller's 0.5 is not."""
    return given["alpha"] is not complete(keywords, {})["alpha"]


def find_inputs(formula: Any, data: Any, options: Options) -> tuple[Any, Any]:
    """The first two arguments, whichever names they came under."""
    X, y = options["X"], options["y"]
    if (formula is None) == (X is None) or not (data is None or y is None):
        raise TypeError("Give a formula and then its data, or X and then y.")
    return X if formula is None else formula, y if data is None else data
