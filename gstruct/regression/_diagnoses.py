"""What a user must be told about a solution, as a warning and again under its summary."""

from dataclasses import replace

from gstruct._support._arrays import Flags
from gstruct._support._findings import warn_of_data
from gstruct._support._warnings import ConvergenceWarning, warn
from gstruct.regression._cases import count_rows
from gstruct.regression._data import TrainingData
from gstruct.regression._model import Model
from gstruct.regression._solved import Solved
from gstruct.regression.families._base import Family
from gstruct.report.tables._notes import count_of, list_briefly

OVERDISPERSED = 2.0  # at which standard errors are 30% too small


def warn_of_trouble(solved: Solved) -> None:
    """At most one warning."""
    missed, separation = convergence_note(solved), separation_note(solved)
    if missed or separation:
        message = " ".join(note for note in (separation, missed) if note)
        warn(message, ConvergenceWarning if missed else UserWarning)


def note_idle_alpha(model: Model, alpha: float) -> Model:
    """For an alpha that the caller chose, who may expect glmnet's ridge or elastic net."""
    if alpha == 1 or model.has_groups or model.title or len(model.names) == 0:
        return model
    note = (
        f"No group has several columns, so alpha={alpha:g} gives the lasso; groups= makes groups. "
        "In glmnet an alpha below 1 adds a ridge penalty; here ridge= does that."
    )
    if alpha == 0:
        warn_of_data(note)
    return replace(model, findings=(*model.findings, note))


def convergence_note(solved: Solved) -> str | None:
    model, solution = solved.model, solved.solution
    missed = ~solution.converged
    if not missed.any():
        return None
    advice = "" if solved.unbounded[missed].all() else " Raise max_iter or loosen tol."
    if not model.settled:
        return f"The first fit, which sets the adaptive weights, did not converge.{advice}"
    measure = "stationarity" if solved.is_local else "the duality gap"
    return (
        f"The fit did not converge {_where(solved, missed)}: {measure} is "
        f"{'up to ' if missed.sum() > 1 else ''}{solution.gaps[missed].max():.2g}, against "
        f"tol={model.tol:g}. The best iterate was kept.{advice}"
    )


def separation_note(solved: Solved) -> str | None:
    if not solved.unbounded.any():
        # With many columns almost any two classes can be split, and that is no news.
        if solved.separable and solved.model.nobs > 4 * len(solved.model.spec.names):
            return (
                "Perfect separation: the columns separate the classes, so the coefficients grow "
                "without bound as lam falls, and only the penalty sets their size."
            )
        return None
    what = solved.model.family.separable
    if solved.is_local and solved.lams[solved.unbounded].any():
        return (
            f"Perfect separation {_where(solved, solved.unbounded)}: the penalty has let go of "
            f"columns that separate {what}, so their coefficients are arbitrarily large. Use a "
            "larger lam or gamma, or add a little ridge."
        )
    return (
        f"Perfect separation {_where(solved, solved.unbounded)}: the unpenalised columns separate "
        f"{what}, so the likelihood has no finite maximum and their coefficients are arbitrarily "
        "large. Penalise those columns, with lam above zero, or leave them out."
    )


def overdispersion_note(
    family: Family, rows: TrainingData, deviance: float, nobs: float, df_fit: float
) -> str | None:
    """That a family with a fixed variance allows far less of it than the response has."""
    if family.has_free_scale or family.is_survival:
        return None
    # The deviance of proportions or rates has a term for each row, however many its trials.
    is_pooled = rows.frequencies is not None and family.holds_averages(rows.y)
    n_terms = count_rows(len(rows.y), rows.row_weights, None) if is_pooled else nobs
    df_resid = n_terms * family.dimension - df_fit
    if df_resid < 1:
        return None
    ratio, noise = deviance / df_resid, (2 / df_resid) ** 0.5
    if ratio <= max(OVERDISPERSED, 1 + 4 * noise):
        return None
    # Robust errors would take each trial for an independent copy of its row.
    remedy = f"scale={ratio:.1f}" if is_pooled else "cov_type='HC3'"
    remedy = f", and use refit({remedy})" if family.width == 1 else ""
    if family.takes_exposure and not is_pooled:
        remedy += ". Or fit family='negativebinomial', with its dispersion estimated"
    return (
        f"The response varies {ratio:.1f} times as much as the {family.name} family allows (its "
        "deviance per degree of freedom). So criteria select too much, and standard errors are "
        f"too small. Choose by cross-validation{remedy}."
    )


def interpolation_note(solved: Solved) -> str | None:
    exact = solved.interpolates()
    if not exact.any():
        return None
    return (
        f"The fit interpolates the data {_where(solved, exact)}. Its residuals are zero, so they "
        "say nothing about the noise level, and the likelihood, AIC and BIC have no meaning."
    )


def _where(solved: Solved, flagged: Flags) -> str:
    lams = list_briefly(f"{lam:.4g}" for lam in solved.solution.lams[flagged])
    if len(flagged) == 1:
        return f"at lam={lams}"
    return f"at {flagged.sum()} of {count_of(len(flagged), 'lambda')} ({lams})"
