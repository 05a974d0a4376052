"""From a call's arguments to a model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from gstruct._support._findings import list_findings
from gstruct._support._threads import blas_within
from gstruct.formula._labels import show
from gstruct.formula.constraints._constraints import build_constraints
from gstruct.formula.design._design import Design, build_design
from gstruct.formula.frames._table import is_name
from gstruct.formula.transforms._scope import caller_scope
from gstruct.regression._data import TrainingData, count_cases
from gstruct.regression._keywords import Options, find_inputs
from gstruct.regression._model import Model
from gstruct.regression.families._base import Family
from gstruct.solvers.regression._penalty import GroupPenalty


def read_design(
    formula: Any, data: Any, options: Options, extras: Mapping[str, Any] | None = None
) -> Design:
    with blas_within(options["n_jobs"]):
        return build_design(
            *find_inputs(formula, data, options),
            scope=caller_scope(),
            groups=options["groups"],
            overlap=options["overlap"],
            group_weights=options["group_weights"],
            l1_weights=options["l1_weights"],
            weights=options["weights"],
            offset=options["offset"],
            extras=extras,
            intercept=options["intercept"],
            contrasts=options["contrasts"],
            missing=options["missing"],
        )


def prepare_model(design: Design, options: Options, family: Family) -> Model:
    """The model with the penalty as given; ``Model.adapted`` makes it adaptive."""
    what = f"The response {show(design.response_name)}"
    y, classes = family.code_response(design.response, what, options["event"])
    family.check_rows(y, design.weights)
    weights, nobs = design.weights, len(y)
    n_cases = count_cases(weights, family)
    if weights is not None:
        nobs = int(np.count_nonzero(weights))
        weights = weights / weights.max()
        weights *= nobs / weights.sum()
    alpha = float(options["alpha"])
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
        family=family,
        penalty=GroupPenalty(
            alpha, design.group_of, design.group_weights, design.l1_weights, design.columns
        ),
        constraints=build_constraints(options["constraints"], design),
        intercept=design.intercept,
        standardize=bool(options["standardize"]),
        tol=float(options["tol"]),
        max_iter=options["max_iter"],
        n_jobs=options["n_jobs"],
        weights_column=options["weights"] if is_name(options["weights"]) else None,
        findings=list_findings(),
    )
