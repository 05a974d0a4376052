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


def load_stocks() -> tuple[pd.DataFrame, pd.Series]:
    """Daily prices of 20 S&P 500 stocks from 2004 to 2014, and their sectors.

    Returns
    -------
    prices : DataFrame
        Adjusted closing prices in US dollars: 2,769 trading days by 20 tickers, none missing.
    sectors : Series
        The sector of each ticker.

    Notes
    -----
    The prices are those that the skfolio package ships, for examples and not for investment. The
    companies were chosen after 2014, so none of those that failed in 2008 is among them.

    Examples
    --------
    >>> import gstruct as gs
    >>> prices, sectors = gs.datasets.load_stocks()
    >>> gs.datasets.log_returns(prices).loc["2008"].shape
    (253, 20)
    >>> sectors["XOM"]
    'Energy'
    """
    prices = pd.read_csv(bundled_file("stocks.csv"), index_col="date", parse_dates=True)
    return prices, pd.read_csv(bundled_file("stock_sectors.csv"), index_col="ticker")["sector"]


def load_webpages() -> tuple[pd.DataFrame, pd.Series]:
    """Term counts of 800 HTML pages, 200 from each of four software manuals.

    Returns
    -------
    counts : DataFrame
        One row per page, and one column for each of the 600 terms that occur on most pages, in
        alphabetical order. Words with one stem count as one term, named by the commonest of them.
    classes : Series
        Each page's manual, as a categorical: git, postgresql, python or sqlite.

    Notes
    -----
    The pages come from Debian 12's documentation packages. Navigation, code listings and English
    stop words are not counted. `fetch_webkb` returns the papers' pages in the same form.

    Examples
    --------
    >>> import gstruct as gs
    >>> counts, classes = gs.datasets.load_webpages()
    >>> terms = gs.datasets.common_terms(counts, classes, 50)
    >>> gs.datasets.log_entropy(counts[terms]).shape
    (800, 50)
    """
    counts = pd.read_csv(bundled_file("webpages.csv"), index_col=0).rename_axis(None)
    manuals = pd.Categorical([page.partition("/")[0] for page in counts.index])
    return counts, pd.Series(manuals, index=counts.index, name="class")
