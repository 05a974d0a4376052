import numpy as np

from gstruct.datasets import common_terms, load_stocks, load_webpages, log_entropy, log_returns
from gstruct.datasets._bundled import bundled_file


def test_stocks_cover_eleven_years_with_a_sector_each():
    prices, sectors = load_stocks()
    assert prices.shape == (2769, 20)
    assert list(prices.index.year.unique()) == list(range(2004, 2015))
    assert list(sectors.index) == list(prices.columns)
    assert sectors.nunique() == 7
    returns = log_returns(prices)
    assert np.isfinite(returns).all(axis=None)
    assert returns.groupby(returns.index.year).std().mean(axis=1).idxmax() == 2008


def test_webpages_are_four_manuals_with_their_own_vocabulary():
    counts, classes = load_webpages()
    assert counts.shape == (800, 600)
    assert counts.index.equals(classes.index)
    assert set(classes.value_counts()) == {200}
    assert (counts.sum(axis=1) > 0).all()
    favourite = counts.groupby(classes, observed=True).sum().idxmax()
    assert list(favourite[["commit", "table", "module"]]) == ["git", "postgresql", "python"]


def test_webpages_hold_no_navigation_text():
    counts, classes = load_webpages()
    assert not {"prev", "navigation", "menu", "copyright"} & set(counts.columns)
    share_of_pages = (counts > 0).groupby(classes, observed=True).mean()
    assert share_of_pages[["previous", "search", "support"]].max(axis=None) < 0.7


def test_prepared_webpages_vary_within_every_class():
    counts, classes = load_webpages()
    weights = log_entropy(counts[common_terms(counts, classes, 300)])
    assert (weights.groupby(classes, observed=True).std() > 0).all(axis=None)


def test_the_bundled_files_stay_small():
    assert (
        sum(path.stat().st_size for path in bundled_file("stocks.csv").parent.glob("*.*")) < 1.5e6
    )
