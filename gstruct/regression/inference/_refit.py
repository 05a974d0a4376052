"""The unpenalised fit on a model's selected columns, by statsmodels."""

import textwrap
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._findings import warn_of_data
from gstruct._support._memory import check_memory, fits_in_memory
from gstruct._support._warnings import warn
from gstruct.formula._labels import index_of, show, show_some
from gstruct.formula.design._prediction import GappedMatrix, check_unseen, read_for_prediction
from gstruct.formula.design._spec import DesignSpec
from gstruct.formula.design._term_columns import find_terms
from gstruct.formula.frames._table import Table, is_table
from gstruct.regression._cases import advise_on_weights, count_rows, describe_lost_total
from gstruct.regression._data import TrainingData
from gstruct.regression._diagnoses import overdispersion_note
from gstruct.regression._model import Model
from gstruct.regression.families._base import Family
from gstruct.regression.inference._held_out import read_held_out, repeats_training_rows
from gstruct.report.tables._csv import keep_csv_literal
from gstruct.report.tables._notes import count_of, list_briefly

SAME_ROWS_NOTE = (
    "The columns were selected on these same rows. The p-values and intervals ignore that "
    "selection, so they overstate the evidence. For valid ones, use refit(data=held_out)."
)
OTHER_ROWS_NOTE = (
    "The columns were selected on other rows. The p-values and intervals are valid provided that "
    "these rows played no part in the selection, and that the family's variance holds."
)
PARTIAL_NOTE = (
    "Only some columns of {} were selected, so the refit depends on how they are coded: a spline "
    "lacks part of its basis, and a factor's other levels join its reference. For every column of "
    "each selected term, use refit(whole_terms=True)."
)
SLACK = 1e-8  # by which a constraint may be missed, relative to the size of its terms
OLS_COPIES, GLM_COPIES = 5, 11  # of the selected columns, while statsmodels fits them


def refit_selected(
    model: Model, selected: Indices, whole_terms: bool, new: dict[str, Any], options: dict[str, Any]
) -> Any:
    """``new`` has the arguments that describe held-out rows, all ``None`` if there are none."""
    held_out = None
    if new["data"] is not None:
        held_out = read_held_out(model, **new)
    elif given := [argument for argument, value in new.items() if value is not None]:
        raise ValueError(f"{given[0]}= describes held-out rows; give data= too.")
    columns, responses = np.divmod(selected, model.family.width)
    if model.responses is None or (single := model.family.split()) is None:
        return _refit(model, np.unique(columns), whole_terms, held_out, options)
    results = {}
    for k, label in enumerate(model.responses):
        data, rows = _one_response(model.data, k), held_out and _one_response(held_out, k)
        alone = replace(model, data=data, family=single, response_name=label, responses=None)
        results[label] = _refit(alone, columns[responses == k], whole_terms, rows, options)
    return results


def _one_response(rows: TrainingData, k: int) -> TrainingData:
    return rows if rows.absence is not None else replace(rows, y=rows.y[:, k].copy())


def _refit(
    model: Model,
    columns: Indices,
    whole_terms: bool,
    held_out: TrainingData | None,
    options: dict[str, Any],
) -> Any:
    from gstruct.regression.inference._term_tests import attach_terms

    terms = find_terms(model.spec, columns)
    if whole_terms:
        columns = np.array([j for term in terms for j in term.columns], dtype=np.intp)
    stops = columns.searchsorted([term.columns.stop for term in terms])
    sizes = dict(zip(terms, np.diff(stops, prepend=0).tolist(), strict=True))
    rows = held_out or model.data
    is_repeat = held_out is not None and repeats_training_rows(model, held_out, columns)
    cautions = [SAME_ROWS_NOTE] if is_repeat else []
    frame = _Frame(model.spec, columns, model.intercept)
    copies = OLS_COPIES if model.family.is_least_squares else GLM_COPIES
    exog = frame.of(GappedMatrix(rows.matrix()), rows.index, copies)
    used = slice(None) if rows.row_weights is None else rows.row_weights > 0
    weights, frequencies, offset = (
        None if v is None else v[used] for v in (rows.weights, rows.frequencies, rows.offset)
    )
    exog = exog[used]
    endog = _label_response(rows.y[used], exog.index, model)
    nobs = count_rows(len(exog), weights, frequencies)
    equalities = _equalities(model, columns)
    cautions += _check_rank(exog, nobs, equalities)
    result = model.family.refit(endog, exog, weights, frequencies, offset, equalities, options)
    cautions += _check_inequalities(model, columns, np.asarray(result.params)[model.intercept :])
    for caution in cautions:
        warn(caution)
    if not options.keys() & {"scale", "cov_type"}:  # which set the standard errors' size
        lost_total = _check_total(nobs, rows.n_cases, model.family)
        deviance = getattr(result, "deviance", 0)
        spread = overdispersion_note(model.family, rows, deviance, nobs, nobs - result.df_resid)
        if finding := lost_total or spread:
            warn_of_data(finding)
            cautions.append(finding)
    selection = SAME_ROWS_NOTE if rows is model.data else OTHER_ROWS_NOTE
    notes = cautions if SAME_ROWS_NOTE in cautions else [selection, *cautions]
    notes += model.findings if rows is model.data else ()
    if partial := [term.name for term, size in sizes.items() if size < len(term.columns)]:
        notes.append(PARTIAL_NOTE.format(show_some(partial)))
    intercept: dict[tuple[str, ...], int] = {(): 1} if model.intercept else {}
    attach_terms(result, intercept | {term.factors: size for term, size in sizes.items()})
    for name in {"summary", "summary2"} & set(dir(result)):
        setattr(result, name, _NotedSummary(getattr(result, name), notes))
    if not model.family.is_survival:  # whose predictions take other arguments
        for name in {"predict", "get_prediction"} & set(dir(result)):
            setattr(result, name, _NamedPrediction(getattr(result, name), frame, model.family))
    return result


def _label_response(y: Floats, index: pd.Index, model: Model) -> Any:
    if y.ndim == 1:
        return pd.Series(y, index, name=model.response_name)
    labels = index_of(model.responses or range(y.shape[1]))
    return pd.DataFrame(y, index, labels.rename(model.response_name))


def _equalities(model: Model, columns: Indices) -> tuple[Floats, Floats]:
    """The independent equality constraints that are left on the intercept and these columns."""
    if model.constraints is None:
        return np.zeros((0, model.intercept + len(columns))), np.zeros(0)
    limits = model.constraints.linear
    equal, fixed = limits.row_lower == limits.row_upper, (limits.lower == limits.upper)[columns]
    rows = np.vstack([_dense(limits.rows[:, columns])[equal], np.eye(len(columns))[fixed]])
    targets = np.append(limits.row_lower[equal], limits.lower[columns][fixed])
    independent = _independent_columns(rows.T)
    return np.pad(rows[independent], [(0, 0), (int(model.intercept), 0)]), targets[independent]


def _check_rank(exog: pd.DataFrame, nobs: float, equalities: tuple[Floats, Floats]) -> list[str]:
    n_free = exog.shape[1] - len(equalities[1])
    if n_free == 0:
        raise ValueError("There is nothing to refit: no coefficient is selected and free to vary.")
    if nobs <= n_free:
        raise ValueError(
            f"Refitting {count_of(n_free, 'coefficient')} takes more than the "
            f"{count_of(int(nobs), 'row')} at hand. Refit at a larger lam, or on more rows."
        )
    independent = _independent_columns(np.vstack([exog.to_numpy(), equalities[0]]))
    redundant = exog.columns.delete(independent)
    if redundant.empty:
        return []
    return [
        f"The selected columns are collinear on these rows (the others determine "
        f"{list_briefly(map(repr, redundant))}), so some coefficients and p-values are arbitrary."
    ]


def _check_total(nobs: float, n_cases: float | None, family: Family) -> str | None:
    if n_cases is None:
        return None
    return (
        f"The standard errors count {describe_lost_total(nobs, n_cases)}. "
        f"{advise_on_weights(family)} Or refit with scale={nobs:.8g}/{n_cases:.8g}. If they are "
        "sampling weights, refit with cov_type='HC0'."
    )


def _independent_columns(matrix: Floats) -> Indices:
    if matrix.size == 0:
        return np.zeros(0, dtype=np.intp)
    norms = np.linalg.norm(matrix, axis=0)
    r, order = scipy.linalg.qr(matrix / np.where(norms > 0, norms, 1), mode="r", pivoting=True)
    return np.sort(order[: np.count_nonzero(np.abs(np.diag(r)) > 1e-12)])


def _check_inequalities(model: Model, columns: Indices, coef: Floats) -> list[str]:
    if model.constraints is None:
        return []
    limits = model.constraints.linear
    block = limits.rows[:, columns]
    values = np.append(block @ coef, coef)
    sizes = np.abs(coef)
    slack = SLACK * np.append(abs(block) @ sizes, np.full(len(coef), sizes.max(initial=0)))
    lower = np.append(limits.row_lower, limits.lower[columns])
    upper = np.append(limits.row_upper, limits.upper[columns])
    if ((lower - slack <= values) & (values <= upper + slack)).all():
        return []
    return ["The refit breaks an inequality constraint or bound: it imposes only equalities."]


def _dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)


@dataclass(frozen=True)
class _Frame:
    """Makes statsmodels' ``exog``: the intercept and the selected columns, by name."""

    spec: DesignSpec
    columns: Indices
    intercept: bool

    @property
    def names(self) -> list[str]:
        names = list(map(str, self.spec.names.take(self.columns)))
        return ["Intercept", *names] if self.intercept else names

    def is_raw(self, exog: Any) -> bool:
        """Whether these are rows as the fit was given them, and not yet statsmodels' columns."""
        if is_table(exog):
            return Table.of(exog).names != self.names
        if self.spec.response is not None or np.shape(exog)[-1:] != (len(self.spec.names),):
            return False
        if len(self.names) != len(self.spec.names):
            return np.ndim(exog) == 2 or len(self.names) > 1
        return self.intercept and bool((np.atleast_2d(_dense(exog))[:, 0] != 1).any())

    def of(self, X: GappedMatrix, index: pd.Index | None, copies: int = 2) -> pd.DataFrame:
        """``copies`` of it must fit in memory."""
        n_rows = X.values.shape[0]
        self._check_size(n_rows, copies)
        selected = _dense(X.values[:, self.columns])
        for rows, span in X.gaps:
            selected[rows, slice(*self.columns.searchsorted([span.start, span.stop]))] = np.nan
        ones = np.ones((n_rows, int(self.intercept)))
        return pd.DataFrame(np.hstack([ones, selected]), index, self.names, copy=False)

    def _check_size(self, n_rows: int, copies: int) -> None:
        n_bytes = 8 * copies * n_rows * len(self.columns)
        if fits_in_memory(n_bytes):
            return
        terms = find_terms(self.spec, self.columns)
        sizes = np.diff(self.columns.searchsorted([term.columns.stop for term in terms]), prepend=0)
        advice = "Use fewer rows, or refit at a larger lam."
        if sizes.max() > 1:
            largest = show(terms[sizes.argmax()].name)
            advice = f"Its largest term is {largest}, with {sizes.max():,} of the columns. {advice}"
        check_memory(
            n_bytes,
            f"A refit is dense, and one of {n_rows:,} rows and {len(self.columns):,} columns",
            advice,
        )


@dataclass(frozen=True)
class _NotedSummary:
    """A statsmodels ``summary`` or ``summary2`` that ends with our notes."""

    method: Any
    notes: list[str]

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        summary = self.method(*arguments, **options)
        if hasattr(summary, "add_text"):
            summary.add_text(" ".join(self.notes))
        else:
            earlier = [summary.extra_txt, ""] if summary.extra_txt else []
            summary.add_extra_txt([*earlier, *(textwrap.fill(note, 78) for note in self.notes)])
            keep_csv_literal(summary)
        return summary


@dataclass(frozen=True)
class _NamedPrediction:
    """statsmodels would read raw data by position, so build its columns first."""

    method: Any
    frame: _Frame
    family: Family | None = None  # None in a refit that an earlier version pickled

    def __call__(self, exog: Any = None, *arguments: Any, **options: Any) -> Any:
        spec = self.frame.spec
        if self.frame.is_raw(exog):
            offset, exposure = options.pop("offset", None), options.pop("exposure", None)
            if self.family is not None:
                self.family.check_exposure(exposure)
            unseen = check_unseen(options.pop("unseen", "raise"))
            rows = read_for_prediction(spec, exog, self.frame.columns, offset, exposure, unseen)
            built = self.frame.of(rows.X, rows.index)
            exog = built if is_table(exog) else built.to_numpy()
            if spec.has_offset or spec.needs_exposure or offset is not None or exposure is not None:
                options["offset"] = rows.offset
        elif exog is not None and not arguments:
            for name, needed in (("offset", spec.has_offset), ("exposure", spec.needs_exposure)):
                if needed and name not in options:
                    warn(
                        f"The model has an {name}, which these predictions leave out. Give {name}=."
                    )
        return self.method(exog, *arguments, **options)
