# %% [markdown]
# # Constraints and the square-root loss: which microbes matter?
#
# Sequencing a gut sample gives a count for each genus of bacteria. The total reflects the machine
# and not the person, so only ratios between genera carry information. Can we find the genera that
# predict an outcome, without knowing how noisy it is? We simulate, so that the answer is known.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gstruct as gs

genera = [f"{family}{k}" for family in "ABCDEFGHIJKL" for k in range(1, 6)]
family_of = {genus: genus[0] for genus in genera}
truth = pd.Series({"A1": 1.0, "A2": 0.8, "A3": -0.6, "D1": -1.0, "D2": -0.7, "D4": 0.5})
truth = truth.reindex(genera, fill_value=0.0)


def simulate(rng: np.random.Generator, noise: float) -> pd.DataFrame:
    """Log counts of 200 samples, each sequenced to its own depth, and an outcome."""
    abundance = rng.normal(size=(200, len(genera)))
    depth = rng.normal(6, 1, size=(200, 1))
    log_counts = pd.DataFrame(np.log(rng.poisson(np.exp(abundance + depth)) + 0.5), columns=genera)
    return log_counts.assign(y=abundance @ truth.to_numpy() + rng.normal(0, noise, size=200))


rng = np.random.default_rng(0)
noise = 0.5
samples = simulate(rng, noise)

# %% [markdown]
# ## Make the model depend on ratios alone
#
# Sequencing a sample more deeply adds one constant to all its log counts. If the coefficients sum
# to zero, that constant cancels. This is the *log-contrast* model, and one line of text asks for
# it. Genera are grouped by family.
#
# `sqrt_sgl` minimises the root mean squared error plus the penalty. A good penalty for that loss
# does not depend on the noise, so `lam="auto"` can set it without cross-validation. The columns
# share one unit, and their spread is partly the depth's, so we do not standardise them.

# %%
model = {"groups": family_of, "standardize": False}
fit = gs.sqrt_sgl("y ~ .", samples, constraints="sum(.) = 0", lam="auto", **model)
print(fit.summary())

# %% [markdown]
# The penalty shrinks what it keeps. To undo that, `refit` fits the selected genera again with no
# penalty and the same constraint.

# %% figure="coefficients" alt="True, penalised and refitted coefficients of the selected genera"
selected = pd.Index(genera)[fit.coef != 0]
refit = fit.refit()

shown = selected.union(truth[truth != 0].index)
estimates = pd.DataFrame({"true": truth, "penalised": fit.params, "refitted": refit.params})
_, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
estimates.loc[shown].plot.bar(ax=ax, color=["#333333", "#56B4E9", "#D55E00"], rot=0, width=0.8)
ax.axhline(0, color="#333333", lw=0.6)
ax.set(xlabel="Genus", ylabel="Coefficient of the log count")
plt.show()

# %% [markdown]
# ## What the constraint buys
#
# Sequence the same people ten times as deeply. Nothing about them has changed, so no prediction
# should.

# %%
unconstrained = gs.sqrt_sgl("y ~ .", samples, lam=fit.lam, **model)
deeper = samples[genera] + np.log(10)
for name, each in {"sum(.) = 0": fit, "no constraint": unconstrained}.items():
    shift = (each.predict(deeper) - each.predict(samples)).abs().max()
    print(f"{name:>13}: predictions move by {shift:.3f}")

# %% [markdown]
# ## What the square root buys
#
# Keep the penalty fixed and change the noise. The ordinary loss gets the penalty at which it gives
# exactly the fit above, `lam * sigma`.

# %% figure="noise" alt="True and false selections against the noise, for the two losses"
methods = {"sqrt_sgl": (gs.sqrt_sgl, fit.lam), "sgl": (gs.sgl, fit.lam * fit.sigma)}
rows = []
for level in np.repeat([0.5, 1, 2, 4], 8):
    new = simulate(rng, level)
    for name, (method, lam) in methods.items():
        kept = method("y ~ .", new, constraints="sum(.) = 0", lam=lam, **model).coef != 0
        rows.append((level, name, sum(kept & (truth != 0)), sum(kept & (truth == 0))))
table = pd.DataFrame(rows, columns=["noise", "method", "true", "false"])
counts = table.pivot_table(index="noise", columns="method")

_, axes = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
for ax, kind in zip(axes, ["true", "false"], strict=True):
    counts[kind].plot(ax=ax, logx=True, style=["s--", "o-"], color=["#D55E00", "#0072B2"])
    ax.set(xlabel="Standard deviation of the noise", ylabel=f"Mean {kind} selections")
    ax.set_xticks(counts.index, [f"{level:g}" for level in counts.index])
    ax.minorticks_off()
plt.show()

# %% tags=["prose"]
real, loudest = truth[truth != 0].index, counts.iloc[-1]
print(f"""
## The answer

With no tuning, the fit finds {len(selected.intersection(real))} of the {len(real)} genera that
matter, and {len(selected.difference(real))} of the other {len(genera) - len(real)}. When the noise
rises from {noise} to {loudest.name:g}, the ordinary loss makes {loudest["false", "sgl"]:.1f} false
selections on average, and the square-root loss {loudest["false", "sqrt_sgl"]:.1f}. It pays for that
caution in power: it then finds {loudest["true", "sqrt_sgl"]:.1f} of the true genera, against
{loudest["true", "sgl"]:.1f}.

## What the data cannot support

- **Absolute effects.** A coefficient describes a genus *relative to the others*. If the total load
  of bacteria matters, counts like these cannot show it.
- **The noise level from a shrunken fit.** `fit.sigma` is {fit.sigma:.2f} and the truth is {noise},
  because what the penalty leaves unexplained counts as noise.
- **Tests on the refit.** The same rows chose its columns.
- **Real microbiomes.** These genera are independent and seldom absent. With many zeros, the result
  depends on the half count added before the logarithm, so try others.

Next: [what a constraint can say](../docs/formulas.md#constraints).
""")
