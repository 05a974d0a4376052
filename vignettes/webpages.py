# %% [markdown]
# # Webpages: which terms belong together, and where?
#
# Pages of different kinds share much of their language. Which pairs of terms go together on every
# kind of page, and which on only one? And can a few terms tell the kinds apart?
#
# The pages are the test set of WebKB, from four computer science departments, if
# [it is on this machine](../docs/datasets.md#downloads-and-working-offline). Run
# `gs.datasets.fetch_webkb()` once to download it. Otherwise they are the bundled pages of four
# software manuals, whose terms are more strongly tied and need larger penalties.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gstruct as gs

try:
    counts, classes = gs.datasets.fetch_webkb("test", download=False)
    source, lam1, lam2, pair = "WebKB", 0.005, 0.003, ["course", "project"]
except FileNotFoundError:
    counts, classes = gs.datasets.load_webpages()
    source, lam1, lam2, pair = "the bundled manuals", 0.025, 0.015, ["git", "sqlite"]

print(f"{len(counts):,} pages from {source}")
print(classes.value_counts(sort=False).to_string(header=False))

# %% [markdown]
# ## A network for each class
#
# We follow section 4.4.4 of the doctoral thesis on sparse group and multiple graphical lasso
# solvers that gstruct builds on: take the most frequent terms that occur in every class, weight
# them by log-entropy, and fit the fused graphical lasso. Two terms are joined if they go together
# *given all the other terms*. `lam1` removes edges, and `lam2` pulls each class towards the next.

# %%
terms = gs.datasets.common_terms(counts, classes, 50)
weights = gs.datasets.log_entropy(counts[terms])
fit = gs.fgl(weights, by=classes, lam1=lam1, lam2=lam2)
print(fit.summary())

# %% [markdown]
# ## What the classes share

# %% figure="common" alt="The network of the term pairs that every class has"
common = fit.common_edges()
fit.plot(edges="common", isolated=False)
plt.show()

# %% [markdown]
# On WebKB, with these penalties, the thesis reports standard phrases among the common edges. We
# look them up. Our classes have no natural order, so we also check that the result survives fusing
# every pair of classes, and the group penalty of `ggl`, which ignores order too.

# %%
fits = {
    "fgl": fit,
    "fgl, all pairs": gs.fgl(weights, by=classes, lam1=lam1, lam2=lam2, fusion="all"),
    "ggl": gs.ggl(weights, by=classes, lam1=lam1, lam2=lam2),
}


def rank_pairs(edges: pd.DataFrame) -> pd.Series:
    """Each edge's rank by strength, under its two terms in alphabetical order."""
    names = ["-".join(sorted(ends)) for ends in zip(edges["source"], edges["target"], strict=True)]
    return pd.Series(range(1, len(names) + 1), index=names, dtype="Int64")


ranks = pd.DataFrame({name: rank_pairs(each.common_edges()) for name, each in fits.items()})
phrases = ["oper-system", "engin-softwar", "languag-program", "distribut-system"]
if source != "WebKB":
    phrases = list(ranks["fgl"].nsmallest(4).index)
print("Rank among the common edges (NA if not common):", ranks.reindex(phrases), sep="\n")

# %% tags=["prose"]
found = ranks.reindex(phrases).notna()
whose = "the thesis's pairs" if source == "WebKB" else "the strongest pairs (WebKB is not here)"
print(f"""
Of {whose}, {found["fgl"].sum()} of {len(phrases)} are among the fit's {len(common)} common edges,
and {found.all(axis=1).sum()} are common under all three penalties.

## Where they differ

Here are the edges that only one of two classes has: {pair[0]} and {pair[1]}.
""")

# %% figure="specific" alt="The edges that one of two classes has and the other lacks"
fit.plot(classes=pair, edges="specific", isolated=False)
plt.show()

# %%
differences = fit.differential_edges(*pair).query("change != 'changed'")
print(differences.drop(columns=["before", "after"]).head(8).round(3).to_string(index=False))

# %% [markdown]
# ## Tell one class from the rest
#
# A logistic sparse group lasso gets two columns for each term: whether it occurs, and the logarithm
# of its count. They form a group, so the model chooses terms first and then how to use them. A
# third of the pages is set aside before anything is chosen, the vocabulary included.

# %% figure="classifier" alt="The classifier's largest coefficients"
is_target = classes == pair[0]
train = np.random.default_rng(0).random(len(counts)) < 2 / 3
vocabulary = (counts[train] > 0).sum().nlargest(200).index
used = counts[vocabulary]
X = np.sign(used).add_prefix("has ").join(np.log1p(used).add_prefix("log "))

cv = gs.cv_sgl(
    X[train],
    is_target[train],
    family="binomial",
    groups=[*vocabulary, *vocabulary],
    n_lam=15,
    lam_min_ratio=0.005,
    loss="misclassification",
    folds=5,
    seed=0,
)
classifier = cv.best("1se")
errors = classifier.predict(X[~train], kind="class") != is_target[~train]
classifier.plot(scaled=True, max_rows=16)
plt.show()

# %% tags=["prose"]
n_terms = (classifier.groups["norm"] > 0).sum()
only_first = differences.query("change == 'lost'").iloc[0]
print(f"""
## The answer

On {source}, {len(common)} pairs of terms go together in every class, led by
{", ".join(ranks["fgl"].nsmallest(3).index)}. Another {len(differences)} belong to {pair[0]} or to
{pair[1]} pages but not to both; the strongest for {pair[0]} is
{only_first["source"]}-{only_first["target"]}. With {n_terms} of {len(vocabulary)} terms, the
classifier is wrong about {errors.mean():.1%} of the {len(errors)} held-out pages. Always answering
"not {pair[0]}" would be wrong about {is_target[~train].mean():.1%}.

## What the data cannot support

- **Independence where there is no edge.** {(weights == 0).to_numpy().mean():.0%} of the weights
  are zero, so they are far from Gaussian. The penalties were set for a legible picture, and terms
  with small weights lose their edges first.
- **Phrases.** Counts ignore word order. An edge says that two terms share pages.
- **Proof that classes differ.** The smallest class has {classes.value_counts().min()} pages. See
  [edge stability](structured_networks.md#which-edges-would-come-back) before trusting one edge.
- **Accuracy on other sites.** The held-out pages come from the same sites as the others, and may
  share their templates.
""")
