"""Where to find what users of other packages look for on a result."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])

_OF_A_FIT = (
    "params coef coef_ intercept intercept_ groups components edges precision covariance "
    "partial_corr to_networkx lam aic bic llf deviance fittedvalues resid refit forecast"
)
_INFERENCE = "bse conf_int cov_params f_test pvalues t_test tvalues wald_test wald_test_terms"
_R_SQUARED = "rsquared rsquared_adj pseudo_rsquared"
_NEEDS_A_FIT = f"{_OF_A_FIT} {_INFERENCE} {_R_SQUARED}"

# The names that were asked for, the attribute that a result needs for the advice to hold, and it.
_POINTERS = [
    (_NEEDS_A_FIT, "best", "It holds many fits: choose one with .best(), and look there."),
    (_NEEDS_A_FIT, "select", "It holds many fits: choose one with .select() or .at()."),
    (
        _INFERENCE,
        "refit",
        "The usual standard errors and tests would ignore selection and shrinkage. Use "
        ".refit(data=held_out).{}, or gs.bootstrap(fit).",
    ),
    (_R_SQUARED, "null_deviance", "The share explained is 1 - fit.deviance / fit.null_deviance."),
    ("coef_ coefficients beta", "params", "Use .params."),
    ("intercept_", "intercept", "Use .intercept."),
    ("lambda_min lambda_1se", "lam_1se", "Use .lam_min or .lam_1se."),
    ("lambdas lambda_", "lams", "Use .lams."),
    ("residuals", "resid", "Use .resid."),
    ("fitted", "fittedvalues", "Use .fittedvalues."),
]


def point_from(kind: type, name: str) -> str | None:
    """Advice for one who asks this kind of result for an attribute that it lacks."""
    for names, needed, advice in _POINTERS:
        if name in names.split() and hasattr(kind, needed):
            return advice.format(name)
    return None


def pointing(lam: str) -> Callable[[Method], Method]:
    """Answer the keywords of glmnet's ``predict``. ``lam`` says how to choose a lambda."""
    instead = {
        **dict.fromkeys(["lam", "lambda_", "s"], lam),
        **dict.fromkeys(["exog", "newdata", "newx"], "Give the new rows first, or as new=."),
        "type": "Use kind=.",
    }

    def decorate(method: Method) -> Method:
        @functools.wraps(method)
        def call(*arguments: Any, **given: Any) -> Any:
            for name in given:
                if name in instead:
                    raise TypeError(f"{method.__name__}() has no {name}=. {instead[name]}")
            return method(*arguments, **given)

        return cast(Method, call)

    return decorate
