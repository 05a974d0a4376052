# %% [markdown]
# # Stocks: does a crisis rewire the market?
#
# Stocks move together more in a crisis. Is that because the direct ties between them change, or do
# the same ties carry larger shocks? We fit a network for each year, then ask whether any stock
# leads another, and how few of them can track a portfolio.
#
# To use your own data, name a CSV file of daily prices, with dates in its first column and a column
# for each stock. It should span three years or more. A second file, with the columns `ticker` and
# `sector`, is optional.
#
# ```sh
# STOCK_PRICES=prices.csv STOCK_SECTORS=sectors.csv python vignettes/stocks.py
# ```

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gstruct as gs

if file := os.environ.get("STOCK_PRICES"):
    prices = pd.read_csv(file, index_col=0, parse_dates=True).sort_index()
    sectors = pd.Series(dtype=str)
    if file := os.environ.get("STOCK_SECTORS"):
        sectors = pd.read_csv(file, index_col="ticker")["sector"]
else:
    prices, sectors = gs.datasets.load_stocks()

n_given = prices.shape[1]
prices = prices.dropna(how="all").dropna(axis="columns")
sectors = sectors.reindex(prices.columns).fillna("Unknown").rename("Sector")
print(f"{prices.shape[1]} of {n_given} stocks have a price on all {len(prices):,} days.")

# %% [markdown]
# A network's cost grows with the cube of its size, and we fit hundreds. So a large table is cut to
# `MOST_NODES` stocks, taken from each sector in turn. Raise it if you can wait. The portfolio at
# the end uses every stock. A year with fewer than 100 days is left out of the networks.

# %%
MOST_NODES = 44
turn = sectors.groupby(sectors).cumcount().sort_values(kind="stable")
nodes = sorted(turn.index[:MOST_NODES])
returns = 100 * gs.datasets.log_returns(prices[nodes])
returns = returns.groupby(returns.index.year).filter(lambda days: len(days) >= 100)
year = returns.index.year

volatility = returns.groupby(year).std().mean(axis="columns")
calm, crisis = volatility.idxmin(), volatility.idxmax()
print(f"Networks of {len(nodes)} stocks. The calmest year is {calm} and the wildest {crisis}.")

# %% [markdown]
# ## A network for each year
#
# An edge joins two stocks whose returns are correlated given all the others. One year is little
# data, so the fused graphical lasso lets each year borrow from its neighbours: `lam1` removes
# edges, and `lam2` removes changes. `standardize=True` fits each year's correlations, so that a
# rise in volatility alone is no change.
#
# Wild days come in runs, so the folds hold out whole months rather than single days.

# %% figure="cv" alt="Held-out loss over the grid of the two penalties"
yearly = {"by": year, "standardize": True, "folds": returns.index.month % 3}
fused = gs.cv_fgl(returns, lam1=[0.16, 0.08, 0.04, 0.02], lam2=[2, 0.2, 0.06, 0.02, 0], **yearly)
fit = fused.best()
fused.plot()
plt.show()

# %% [markdown]
# The grid runs from unrelated years (`lam2=0`) to one network for them all. `ggl` is another way
# to borrow: the years share which edges exist, but not their strengths, and their order is ignored.

# %%
grouped = gs.cv_ggl(returns, lam1=[0.06, 0.02, 0], lam2=[0.6, 0.3, 0.15, 0.07], **yearly)

rivals = {
    "fgl": (fused, "lam2 >= 0"),
    "ggl": (grouped, "lam2 >= 0"),
    "separate years": (fused, "lam2 == 0"),
    "one network": (fused, "lam2 == 2"),
}
chosen, losses = {}, {}
for name, (cv, allowed) in rivals.items():
    row = cv.table.query(allowed)["mean"].idxmin()
    chosen[name], losses[name] = cv.table.loc[row], cv.fold_losses.loc[row]
comparison = pd.DataFrame(chosen).T[["lam1", "lam2", "df_model", "mean"]].infer_objects()
comparison["folds lost to fgl"] = pd.DataFrame(losses).gt(losses["fgl"], axis="index").sum()
print(comparison.round(3))

# %% tags=["prose"]
print(f"""
`mean` is the held-out loss per day, and "{comparison["mean"].idxmin()}" has the least. `fgl` uses
{comparison.loc["fgl", "df_model"]:,} parameters and `ggl` {comparison.loc["ggl", "df_model"]:,}.
With so few folds, small differences decide nothing.

## Sectors

The model was not told the sectors. Here are the stronger edges of {calm} and {crisis}. A solid edge
that shows in one panel only is in the other too, but below the threshold.
""")

# %% figure="networks" alt="The networks of the calmest and the wildest year, coloured by sector"
fit.plot(classes=sorted([calm, crisis]), node_color=sectors, threshold=0.1)
plt.show()

# %%
edges = fit.edges()
edges["same sector"] = edges["source"].map(sectors) == edges["target"].map(sectors)
strong = edges[edges["partial_corr"].abs() >= 0.1]
sizes = sectors[nodes].value_counts()
by_chance = (sizes * (sizes - 1)).sum() / (len(nodes) * (len(nodes) - 1))
print(f"Within one sector: {strong['same sector'].mean():.0%} of these edges, over all years,")
print(f"and {by_chance:.0%} of all pairs of stocks.")

# %% [markdown]
# ## What changed in the crisis

# %% figure="years" alt="Volatility, mean correlation and the change in the network, by year"
pairs = np.triu_indices(len(nodes), 1)
correlation = returns.groupby(year).apply(lambda days: days.corr().to_numpy()[pairs].mean())
change = fit.change_points().set_index("after")["magnitude"]

panels = {
    "Daily volatility (%)": volatility,
    "Mean correlation": correlation,
    "Change in the network\nsince the year before": change,
}
_, axes = plt.subplots(3, sharex=True, figsize=(7, 5.5), layout="constrained")
for ax, (label, values) in zip(axes, panels.items(), strict=True):
    ax.bar(values.index, values, color="#0072B2")
    ax.set(ylabel=label, xticks=volatility.index)
plt.show()

# %% [markdown]
# Fusion makes years look alike by design. For a fair measure of likeness, we correlate the edges of
# fits without it. The timeline then follows the edges of the fused fit that vary most.

# %%
apart = fused.path.at(fit.lam1, 0)
likeness = pd.DataFrame(apart.partial_corr[:, *pairs].T, columns=apart.classes).corr()
unusual, typical = np.quantile(likeness.to_numpy()[np.triu_indices(len(likeness), 1)], [0.1, 0.5])
print(f"{calm} with {crisis}: {likeness.loc[calm, crisis]:.2f}")
print(f"All pairs of years: median {typical:.2f}, lowest tenth below {unusual:.2f}")

# %% figure="timeline" alt="The partial correlations of the edges that vary most, year by year"
fit.plot("timeline")
plt.show()

# %% [markdown]
# ## Does any stock lead another?
#
# The networks are about the same day. A vector autoregression asks whether yesterday's returns
# predict today's. `sson_var` looks for single ties and for *hubs*, stocks that lead many others. We
# keep the last year back, and choose the penalty by forecasting later days from earlier ones.
# A shock to the whole market can make many ties by chance, so the held-out year is the real test.

# %%
earlier, latest = returns[year < year.max()], returns[year == year.max()]
leads = gs.cv_sson_var(earlier, lags=1, n_lam=10, lam_min_ratio=0.03, folds=4).best()
print(leads.edges().head().round(3))

misses = (latest - leads.predict(latest)).dropna()
skill = 1 - (misses**2).sum().sum() / ((latest.loc[misses.index] - earlier.mean()) ** 2).sum().sum()
print(f"R-squared of the forecasts for {year.max()}: {skill:.4f}")

# %% [markdown]
# ## Track a portfolio with fewer stocks
#
# The target holds one share of every stock, as the Dow Jones index does. We want to follow it with
# fewer holdings, long only and fully invested. We test on the last year and fit on the two before,
# with simple returns, since those add up across a portfolio. Each sector is a group.
#
# There is a trap: weights that are positive and sum to one always have an l1 norm of one, so the
# plain lasso cannot select. `adaptive=True` charges more for the stocks and sectors that a first
# fit holds little of, which does select. We then weigh each selection again without a penalty. The
# model sees returns alone; its rival knows what the target holds, and keeps the largest holdings.

# %% figure="tracking" alt="Tracking error in the test year against the number of holdings"
daily = 100 * prices.pct_change().iloc[1:]
target = 100 * prices.sum(axis="columns").pct_change().iloc[1:]
train, test = daily.index[-756:-252], daily.index[-252:]
X, y = daily.loc[train], target[train]

invested = {"constraints": [". >= 0", "sum(.) = 1"], "intercept": False, "standardize": False}
path = gs.sgl(X, y, groups=sectors, adaptive=True, n_lam=20, **invested)


def tracking_error(weights: pd.Series) -> float:
    """In percent a year, over the test days."""
    return np.sqrt(252) * (daily.loc[test, weights.index] @ weights - target[test]).std()


errors = {}
for _, is_held in (path.params[X.columns] > 0).drop_duplicates().iterrows():
    weights = gs.sgl(X.loc[:, is_held], y, lam=0, **invested).params
    largest = prices.loc[train[-1]].nlargest(is_held.sum())
    errors[len(largest)] = tracking_error(weights), tracking_error(largest / largest.sum())
tracking = pd.DataFrame(errors, index=["sgl", "largest holdings"]).T.sort_index()

_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
tracking.plot(ax=ax, style=["o-", "s--"], color=["#0072B2", "#D55E00"], ylim=0)
ax.set(xlabel="Holdings", ylabel="Tracking error (% a year)")
ax.xaxis.get_major_locator().set_params(integer=True)
plt.show()

# %% tags=["prose"]
half = tracking.iloc[np.abs(tracking.index - tracking.index.max() / 2).argmin()]
step = max(crisis, change.index[0])
signs = int(likeness.loc[calm, crisis] < unusual) + int(change.idxmax() == step)
print(f"""
## The answer

**{["No", "Perhaps", "Yes"][signs]}.** Volatility in {crisis} was
{volatility[crisis] / volatility[calm]:.1f} times that of {calm}, and the mean correlation was
{correlation[crisis]:.2f} against {correlation[calm]:.2f}. A rewiring would show in two ways, and we
find {["neither", "one", "both"][signs]}:

- The edges of those two years would be among the least alike tenth. They correlate at
  {likeness.loc[calm, crisis]:.2f}, against {typical:.2f} for a typical pair of years.
- The step into {step} would be the largest. It ranks {change.rank(ascending=False)[step]:.0f} of
  {len(change)}, and the largest is into {change.idxmax()}.

The autoregression keeps {len(leads.edges())} lead-lag ties. In the held-out year, its squared error
is {abs(skill):.2%} {"less" if skill > 0 else "more"} than that of forecasting each stock's mean.

With {half.name} of the {prices.shape[1]} stocks, `sgl` tracks the target to {half["sgl"]:.1f}% a
year, and the largest holdings track it to {half["largest holdings"]:.1f}%.

## What the data cannot support

- **Claims about the whole market.** Only stocks with a price on every day are here, so none that
  failed. An edge can also stand for a common cause that is not in the table.
- **Tests.** Returns have heavy tails and the Gaussian likelihood is only a working loss. A few wild
  days can make an edge, and a calendar year is an arbitrary window.
- **A trading strategy.** There is one test year, and no costs. The networks' folds use later months
  to predict earlier ones, which suits description and not forecasting.
""")
