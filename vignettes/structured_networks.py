# %% [markdown]
# # Structured networks: does knowing the shape help?
#
# The graphical lasso treats every pair of nodes alike. Real networks have hubs, hidden common
# causes, or nodes that only say yes or no. Does telling the model so find more of the true edges?
# And how can we tell which edges to trust? We simulate, so that every answer can be checked.

# %%
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gstruct as gs


def count_edges(path: Any, truth: pd.DataFrame) -> pd.DataFrame:
    """The true and false edges of each fit along a path."""
    rows = []
    for lam in path.lams:
        edges = path.at(lam).edges()
        real = sum(truth.at[a, b] != 0 for a, b in edges[["source", "target"]].to_numpy())
        rows.append((real, len(edges) - real))
    return pd.DataFrame(rows, columns=["true", "false"])


def compare(paths: dict, truth: pd.DataFrame) -> pd.DataFrame:
    """Plot true against false edges, and read off the true ones at 20 and 40 false."""
    _, ax = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
    ax.axhline(np.count_nonzero(np.triu(truth, 1)), c="#333333", ls=":", label="all true edges")
    found = pd.DataFrame(index=pd.Index([20, 40], name="false edges"))
    styles = [{"c": "#0072B2", "marker": "o"}, {"c": "#D55E00", "marker": "s", "ls": "--"}]
    for (name, path), style in zip(paths.items(), styles, strict=True):
        counts = count_edges(path, truth)
        ax.plot(counts["false"], counts["true"], label=name, markersize=4, **style)
        found[name] = np.interp(found.index, counts["false"].cummax(), counts["true"])
    ax.set(xlabel="False edges", ylabel="True edges", xlim=(-2, 100))
    ax.figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return found.round().astype(int)


# %% [markdown]
# ## Hubs
#
# A hub is tied to many other nodes. `sson` splits the precision matrix into a sparse part and a
# part made of whole nodes, so the fit says which nodes are hubs.

# %% figure="components" alt="The sparse part, the hub part and their sum"
data, truth = gs.datasets.make_structured_network(60, 300, graph="hubs", seed=0)
hub_path = gs.sson(data, structures=gs.Hubs(), n_lam=16, lam_min_ratio=0.01)
fit = hub_path.select("ebic")
print(fit.hubs().round(2))
print("The largest true degrees:", ((truth != 0).sum() - 1).nlargest(4).to_dict())
fit.plot_components()
plt.show()

# %% [markdown]
# Two methods can differ merely because their penalties were tuned differently. So we compare whole
# paths: at the same number of false edges, which has more true ones?

# %% figure="hubs" alt="True against false edges, with and without a hub part"
with_hubs = compare({"sson": hub_path, "glasso": gs.glasso(data, n_lam=16)}, truth)
print(with_hubs)
plt.show()

# %% [markdown]
# ## Hidden variables
#
# A cause that was not measured ties together everything it touches, and the graphical lasso reports
# those ties as edges. The latent model takes them into a low-rank part instead.

# %% figure="latent" alt="True against false edges, with and without a low-rank part"
seen, direct = gs.datasets.make_structured_network(
    30, 1000, graph="random", model="latent", density=0.08, n_latent=2, seed=0
)
latent_path = gs.sson(seen, model="latent", structures=[], lam=np.geomspace(0.1, 0.005, 12))
with_latent = compare({"sson": latent_path, "glasso": gs.glasso(seen, n_lam=16)}, direct)
print(with_latent)
plt.show()
low_rank = latent_path.select("aic").components["low rank"]
print(f"The rank of the low-rank part: {np.linalg.matrix_rank(low_rank)}")

# %% [markdown]
# ## Yes-or-no data
#
# For votes or symptoms, the Ising model's edges are conditional log odds ratios. Here the items
# come in batteries of five, and each battery, or pair of them, is a block.

# %% figure="ising" alt="The fitted Ising network"
answers, couplings = gs.datasets.make_structured_network(
    20, 800, graph="communities", n_groups=2, model="ising", seed=0
)
ising_path = gs.sson(answers, model="ising", structures=gs.SquareBlocks(5), n_lam=12)
ising = ising_path.select("ebic")
print(ising.communities().query("selected")[["community", "density", "strength"]].round(2))
ising.plot()
plt.show()

# %% [markdown]
# ## Which edges would come back?
#
# With real data there is no truth to check against. Stability selection fits random halves of the
# rows, and keeps the edges that most of them agree on. `max_false` bounds the expected number of
# false ones. Here it is on a plain random network, beside the choice of cross-validation.

# %% figure="stability" alt="How often true and false edges are selected in halves of the rows"
sample, actual = gs.datasets.make_structured_network(40, 200, graph="random", density=0.04, seed=0)
cv = gs.cv_glasso(sample, folds=5, seed=0, n_lam=16)
stable = gs.stability_selection(cv, max_false=2, n_resamples=40, seed=0)

frequency = stable.table["frequency"]
is_true = np.array([actual.at[pair] != 0 for pair in frequency.index])
_, ax = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
kinds = {"true edges": frequency[is_true], "false edges": frequency[~is_true]}
ax.hist(kinds.values(), np.linspace(0, 1, 9), color=["#0072B2", "#E69F00"], label=list(kinds))
ax.axvline(stable.threshold, color="#333333", ls=":", label="threshold")
ax.set(xlabel="Share of the halves that select the edge", ylabel="Edges selected at least once")
ax.yaxis.get_major_locator().set_params(integer=True)
ax.legend(loc="upper center")
plt.show()


# %% tags=["prose"]
def gains(found: pd.DataFrame) -> str:
    return " and ".join(f"{gain:+d}" for gain in found["sson"] - found["glasso"])


real_hubs = truth.index[(truth != 0).mean() > 0.4]
rescaled = gs.sson(data, structures=gs.Hubs(), standardize=True, n_lam=8).select("ebic")
by_cv = count_edges(cv.path, actual).iloc[cv.table["mean"].argmin()]
kept = is_true[stable.table["stable"]]
as_here = ", as it does here" if (~kept).sum() > stable.bound else ""
ising_true = sum(couplings.at[a, b] != 0 for a, b in ising.edges()[["source", "target"]].to_numpy())
print(f"""
## The answer

At {" and ".join(map(str, with_hubs.index))} false edges, allowing for hidden variables changes the
number of true ones by {gains(with_latent)}. Allowing for hubs changes it by {gains(with_hubs)}.
What the hub part adds is a list: it names {len(fit.hubs())} hubs, and
{fit.hubs()["node"].isin(real_hubs).sum()} of the {len(real_hubs)} real ones are among them.

The Ising fit has {ising_true} of the {np.count_nonzero(np.triu(couplings, 1))} true edges, and
{ising.n_edges - ising_true} false ones. On the random network, cross-validation keeps
{by_cv["true"]} true edges and {by_cv["false"]} false, because weak false edges cost a prediction
little. Stability selection keeps {kept.sum()} true and {(~kept).sum()} false, where its bound
on the expected number is {stable.bound:.1f}.

## What the data cannot support

- **A general ranking.** Each comparison is one draw, from exactly the shape that the model was told
  to look for. With the wrong shape, a structure can add false edges by the block. The scale matters
  too: with `standardize=True` the same criterion picks
  {len(rescaled.hubs())} hubs, not {len(fit.hubs())}.
- **Each edge of a block.** A block brings in most of its pairs, true or not, so a hub is better
  established than any one of its edges.
- **What a hidden variable is.** The low-rank part can be told from the edges only when it touches
  many nodes and the edges are few. A hub that was measured looks much like a cause that was not.
- **A guarantee.** The [bound on false edges](../docs/stability.md#when-the-bound-holds) assumes
  that all are equally likely. A false edge that mimics a chain of true ones comes back in every
  half, and the count can then pass the bound{as_here}.

Next: [structured networks](../docs/structured.md), and [stability](../docs/stability.md).
""")
