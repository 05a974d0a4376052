"""Tables that ship with the package."""

from pathlib import Path

import pandas as pd


def bundled_file(name: str) -> Path:
    """An installed package holds the files itself; a checkout keeps them in ``data/``."""
    here = Path(__file__).parent
    installed = here / "_files" / name
    return installed if installed.exists() else here.parents[1] / "data" / name


def load_birthwt() -> pd.DataFrame:
    """Risk factors for low birth weight: 189 births at one Massachusetts hospital in 1986.

    Returns
    -------
    pandas.DataFrame
        The raw table, all whole numbers:

        - ``low``: 1 if the baby weighed under 2,500 g
        - ``age``: the mother's age in years
        - ``lwt``: her weight in pounds at her last menstrual period
        - ``race``: 1 white, 2 black, 3 other; write ``C(race)`` in a formula
        - ``smoke``: 1 if she smoked while pregnant
        - ``ptl``: her number of earlier premature labours
        - ``ht``: 1 for a history of hypertension
        - ``ui``: 1 for uterine irritability
        - ``ftv``: her visits to a physician in the first trimester
        - ``bwt``: the baby's weight in grams

    References
    ----------
    Hosmer and Lemeshow (1989), *Applied Logistic Regression*, by way of the R package MASS.

    Examples
    --------
    >>> import gstruct as gs
    >>> gs.datasets.load_birthwt().shape
    (189, 10)
    """
    return pd.read_csv(bundled_file("birthwt.csv"))
