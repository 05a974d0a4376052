"""From a call's arguments to a model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Indices
from gstruct._support._findings import list_findings
from gstruct._support._threads import blas_within
from gstruct.formula._labels import show
from gstruct.formula.checks._leaks import check_leaks
from gstruct.formula.constraints._constraints import build_constraints
from gstruct.formula.design._design import Design, build_design
from gstruct.formula.design._groups import resolve_group_weights
from gstruct.formula.frames._table import is_name
from gstruct.formula.transforms._scope import caller_scope
from gstruct.regression._cases import count_rows, join_trials, scale_weights
from gstruct.regression._data import TrainingData
from gstruct.regression._keywords import Options, find_inputs
from gstruct.regression._model import Model
from gstruct.regression.families._base import Cases, Family
from gstruct.regression.families._lookup import give_parameters, resolve_family
from gstruct.solvers.regression._overlapping_norms import OverlappingNorms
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
            freq_weights=options["freq_weights"],
            offset=options["offset"],
            exposure=options["exposure"],
            extras=extras,
            intercept=options["intercept"],
            contrasts=options["contrasts"],
            missing=options["missing"],
            takes_strata=resolve_family(options["family"]).is_survival,
        )


def prepare_model(
    design: Design, options: Options, family: Family, unpenalised: bool = False
) -> Model:
    """The model with the penalty as given; ``Model.adapted`` makes it adaptive."""
    family = give_parameters(family, options)
    family.check_exposure(options["exposure"])
    if len(design.names) == 0 and options["constraints"] is not None:
        raise ValueError("The model has only an intercept, which constraints cannot refer to.")
    what = f"The response {show(design.response_name)}"
    _check_survival(design, options, family)
    response = family.with_ties(options["ties"]).read(design.response, what, options["event"])
    cases = Cases(design.strata, design.weights, design.frequencies)
    response = response.family.complete(response, cases)
    family, y, classes = response.family, response.y, response.classes
    X = design.X.tocsc() if sp.issparse(design.X) else design.X  # once, not in every solver
    weights, frequencies = design.weights, join_trials(design.frequencies, response.trials)
    data = TrainingData(X, y, weights, design.offset, design.index, frequencies=frequencies)
    if response.labels is not None:
        _refuse_with_several(design, options, family)
        counts = np.ones(len(y)) if frequencies is None else frequencies
        counts = counts if weights is None else counts * (weights > 0)
        family.check_classes(y, counts, response.labels, what)
    family.check_rows(y, data.row_weights)
    if classes is not None:
        check_leaks(X, y, classes, design.names.__getitem__)
    model = Model(
        data=scale_weights(data, family).guarded(),
        spec=design.spec,
        formula=design.formula,
        response_name=design.response_name,
        classes=classes,
        group_labels=design.group_labels,
        nobs=count_rows(len(y), weights, frequencies),
        n_dropped=design.n_dropped,
        family=family,
        penalty=_describe_penalty(design, options, family),
        constraints=build_constraints(options["constraints"], design),
        intercept=design.intercept and not family.is_survival,
        standardize=bool(options["standardize"]),
        tol=float(options["tol"]),
        max_iter=options["max_iter"],
        n_jobs=options["n_jobs"],
        weights_column=options["weights"] if is_name(options["weights"]) else None,
        findings=list_findings(),
        frequencies_column=options["freq_weights"] if is_name(options["freq_weights"]) else None,
        responses=response.labels,
        has_trials=response.trials is not None,
        by_groups=options["standardize"] == "groups" and len(design.names) > 0,
    )
    if model.by_groups:
        sizes = family.width * np.maximum(model.group_ranks(), 1)
        model = replace(model, penalty=_describe_penalty(design, options, family, sizes))
    return model.with_estimated_family(unpenalised) if family.needs_first_fit else model


def _describe_penalty(
    design: Design, options: Options, family: Family, sizes: Indices | None = None
) -> GroupPenalty:
    """A group's default weight is the root of its size: by default, its count of coefficients."""
    alpha, ridge = float(options["alpha"]), float(options["ridge"])
    is_sum = options["overlap"] == "sum" and design.columns is not None
    penalty = (OverlappingNorms if is_sum else GroupPenalty)(
        alpha, design.group_of, design.group_weights, design.l1_weights, design.columns, ridge=ridge
    )
    gamma = options["gamma"]
    if gamma is not None:
        if family.is_root:
            raise ValueError(
                f"penalty={options['penalty']!r} compares coefficients with lam, which has no "
                "units under the square-root loss. Use sgl."
            )
        penalty = replace(penalty, concave=options["penalty"], gamma=gamma)
    if sizes is None and family.width == 1:
        return penalty
    if sizes is None:
        sizes = family.width * np.bincount(design.group_of, minlength=len(design.group_labels))
    given = options["group_weights"]
    group_weights = resolve_group_weights(given, design.grouping, design.catalogue, sizes)
    return replace(penalty, group_weights=group_weights).repeated(family.width)


def _check_survival(design: Design, options: Options, family: Family) -> None:
    if design.spec.survival_name and not family.is_survival:
        raise ValueError(
            f"The response {show(design.response_name)} needs family='cox', in sgl or cv_sgl."
        )
    if family.is_survival and options["constraints"] is not None:
        raise ValueError("constraints= cannot be used with family='cox'.")


def _refuse_with_several(design: Design, options: Options, family: Family) -> None:
    model = f"family={family.name!r}" if family.is_relative else "several responses"
    for name, value in (("constraints=", options["constraints"]), ("An offset", design.offset)):
        if value is not None:
            raise ValueError(
                f"{name} cannot be used with {model}: it would not say which of a column's "
                f"{family.width} coefficients, or which linear predictor, is meant."
            )
