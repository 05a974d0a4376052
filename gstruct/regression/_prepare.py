"""From a call's arguments to a model."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from gstruct._support._threads import blas_within
from gstruct.formula.constraints._constraints import build_constraints
from gstruct.formula.design._design import Design, build_design
from gstruct.formula.frames._table import is_name
from gstruct.formula.transforms._scope import caller_scope
from gstruct.regression._data import TrainingData, count_cases
from gstruct.regression._keywords import Options
from gstruct.regression._model import Model
from gstruct.regression._response import check_varies, code_response
from gstruct.regression.families._base import resolve_family
from gstruct.solvers.regression._problem import GroupPenalty, LossName


def resolve_loss_name(options: Options, *, sqrt: bool) -> LossName:
    family = resolve_family(options.family).name
    if sqrt and family != "gaussian":
        raise ValueError(
            f"The square-root loss is for a Gaussian response only. For family={family!r}, use "
            "sgl or cv_sgl."
        )
    return "sqrt" if sqrt else cast(LossName, family)


def read_design(
    formula: Any, data: Any, options: Options, extras: Mapping[str, Any] | None = None
) -> Design:
    with blas_within(options.n_jobs):
        return build_design(
            *options.inputs(formula, data),
            scope=caller_scope(),
            groups=options.groups,
            overlap=options.overlap,
            group_weights=options.group_weights,
            l1_weights=options.l1_weights,
            weights=options.weights,
            offset=options.offset,
            extras=extras,
            intercept=options.intercept,
            contrasts=options.contrasts,
            missing=options.missing,
        )


def prepare_model(design: Design, options: Options, loss: LossName) -> Model:
    """The model with the penalty as given; ``Model.adapted`` makes it adaptive."""
    family = resolve_family(options.family)
    y, classes = code_response(design.response, design.response_name, family, options.event)
    check_varies(y, design.weights, family)
    weights, nobs = design.weights, len(y)
    n_cases = count_cases(weights, family)
    if weights is not None:
        nobs = int(np.count_nonzero(weights))
        weights = weights / weights.max()
        weights *= nobs / weights.sum()
    alpha = float(options.alpha)
    X = design.X.tocsc() if sp.issparse(design.X) else design.X  # once, not in every solver
    return Model(
        data=TrainingData(X, y, weights, design.offset, design.index, n_cases=n_cases).guarded(),
        spec=design.spec,
        formula=design.formula,
        response_name=design.response_name,
        classes=classes,
        group_labels=design.group_labels,
        nobs=nobs,
        n_dropped=design.n_dropped,
        loss=loss,
        penalty=GroupPenalty(
            alpha, design.group_of, design.group_weights, design.l1_weights, design.columns
        ),
        constraints=build_constraints(options.constraints, design),
        intercept=design.intercept,
        standardize=bool(options.standardize),
        tol=float(options.tol),
        max_iter=options.max_iter,
        n_jobs=options.n_jobs,
        weights_column=options.weights if is_name(options.weights) else None,
    )
