"""The table of the solver's work."""

import numpy as np
import pandas as pd

from gstruct.solvers.regression._problem import PHASES, PathSolution


def history_table(solution: PathSolution, gap_name: str = "gap") -> pd.DataFrame:
    """A row for each lambda and each method that ran. The last one has the certificate."""
    counts = _counts(solution)
    ran = counts.sum(axis=2) != 0
    is_given = ~ran.any(axis=1)
    ran[is_given, 0] = True
    rows, phases = np.nonzero(ran)
    is_last = np.append(rows[1:] != rows[:-1], True)
    return pd.DataFrame(
        {
            "lam": solution.lams[rows],
            "phase": np.where(is_given[rows], "start", np.array(PHASES)[phases]),
            "iterations": counts[rows, phases, 0],
            "newton_steps": counts[rows, phases, 1].astype(np.intp),
            "objective": np.where(is_last, solution.objectives[rows], np.nan),
            gap_name: np.where(is_last, solution.gaps[rows], np.nan),
        }
    )


def _counts(solution: PathSolution) -> np.ndarray:
    if solution.work is not None:
        return solution.work
    # Saved by a version that had one method, and counted only its steps.
    counts = np.zeros((len(solution.lams), len(PHASES), 2))
    counts[:, -1, 0], counts[:, -1, 1] = np.nan, solution.n_iter
    return counts
