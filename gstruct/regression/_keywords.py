"""The keywords of the regression functions, which ``sgl`` and ``cv_sgl`` document."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from gstruct._support._checks import check_count, check_flag, check_number, check_option
from gstruct._support._keywords import CommonKeywords, FoldKeywords, Lams, check_common, complete
from gstruct.regression._combinations import refuse_combinations
from gstruct.solvers.regression._penalty import CONCAVE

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
    standardize: Annotated[bool | Literal["groups"], True]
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
    penalty: Annotated[str, "lasso"]
    gamma: float | None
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
    check_number("ridge", options["ridge"], 0, 1)
    options["gamma"] = _read_gamma(options["penalty"], options["gamma"])
    check_option("ties", options["ties"], ("efron", "breslow"))
    if not isinstance(standardize := options["standardize"], str):
        check_flag("standardize", standardize)
    elif standardize != "groups":
        raise TypeError(f"standardize must be True, False or 'groups'; got {standardize!r}.")
    check_common(options)
    refuse_combinations(options)
    return options


def _read_gamma(penalty: Any, gamma: Any) -> float | None:
    if check_option("penalty", penalty, ["lasso", *CONCAVE]) == "lasso":
        if gamma is not None:
            raise ValueError("gamma= needs penalty='mcp' or 'scad'. EBIC's goes to select().")
        return None
    plateau, usual = CONCAVE[penalty]
    return usual if gamma is None else check_number("gamma", gamma, plateau + 1, strict=True)


def chose_alpha(keywords: type, given: Mapping[str, Any]) -> bool:
    """The default is filled in as the very object declared, which a caller's 0.5 is not."""
    return given["alpha"] is not complete(keywords, {})["alpha"]


def find_inputs(formula: Any, data: Any, options: Options) -> tuple[Any, Any]:
    """The first two arguments, whichever names they came under."""
    X, y = options["X"], options["y"]
    if (formula is None) == (X is None) or not (data is None or y is None):
        raise TypeError("Give a formula and then its data, or X and then y.")
    return X if formula is None else formula, y if data is None else data
