# %% [markdown]
# # Getting started: what predicts a baby's weight?
#
# A hospital in Massachusetts recorded each baby's weight in grams, and what was known about the
# mother beforehand. Which of those facts help to predict the weight, and how well?

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gstruct as gs

births = gs.datasets.load_birthwt()
births["race"] = pd.Categorical.from_codes(births["race"] - 1, ["white", "black", "other"])
print(births.head())

# %% [markdown]
# ## Write the model
#
# The mother's age and weight (`lwt`) may act along a curve, so each gets a spline. `smoke`, `ht`
# (hypertension) and `ui` (uterine irritability) are yes or no. `ptl` counts earlier premature
# labours and `ftv` visits to a physician; high counts are rare, so we pool them.
#
# Each term is a *group* of columns. The sparse group lasso can drop a whole group, such as all of
# a spline, or single columns inside one. Without `lam`, `sgl` fits a path of penalties, from the
# empty model down to nearly least squares.

# %% figure="path" alt="Coefficients against the penalty, coloured by term"
births["premature"] = births["ptl"] > 0
births["visits"] = pd.cut(births["ftv"], [-1, 0, 1, np.inf], labels=["none", "one", "more"])
formula = "bwt ~ bs(age, df=3) + bs(lwt, df=3) + race + smoke + ht + ui + premature + visits"

path = gs.sgl(formula, births, lam_min_ratio=0.01)
path.plot(scaled=True)
plt.show()

# %% [markdown]
# ## Choose the penalty
#
# Cross-validation predicts each birth from a fit that did not see it.

# %% figure="cv" alt="Cross-validated squared error against the penalty"
cv = gs.cv_sgl(formula, births, lam=path.lams, seed=0)
print(cv.summary())
cv.plot()
plt.show()

# %% [markdown]
# `lam_min` has the least error. `lam_1se` is the simplest model within one standard error of it.
#
# ## Read the fit

# %%
fit = cv.best()
print(fit.summary())

# %% tags=["prose"]
print(f"""
Other things being equal, the model expects {-fit.params["ui"]:.0f} g less with uterine
irritability, {-fit.params["ht"]:.0f} g less with hypertension and {-fit.params["smoke"]:.0f} g less
if the mother smoked. The fit keeps {(fit.coef != 0).sum()} of {len(fit.coef)} columns, as with so
few of them there is little to gain by dropping any. The duality gap bounds how far the objective
can be above its minimum, so "converged" is proved and not assumed.

To compare columns that have different units, plot the effect of one standard deviation of each.
""")

# %% figure="coefficients" alt="The fit's coefficients per standard deviation"
fit.plot(scaled=True)
plt.show()

# %% [markdown]
# ## Predict
#
# `predict` takes raw columns, and builds the splines and factors as the fit did. That is also the
# way to read a spline, whose coefficients mean little one by one.

# %% figure="prediction" alt="Predicted birth weight against the mother's weight, by smoking"
mothers = pd.DataFrame({"lwt": np.linspace(90, 200, 50)}).assign(
    age=23, race="white", ht=0, ui=0, premature=False, visits="none"
)
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(mothers["lwt"], fit.predict(mothers.assign(smoke=0)), c="#0072B2", label="non-smoker")
ax.plot(mothers["lwt"], fit.predict(mothers.assign(smoke=1)), "--", c="#D55E00", label="smoker")
ax.set(xlabel="Mother's weight (lb)", ylabel="Predicted birth weight (g)")
ax.legend()
plt.show()

# %% [markdown]
# The predictions from the folds show how far off it would be for a new birth.

# %%
error = np.sqrt(np.mean((births["bwt"] - cv.out_of_fold()) ** 2))
spread = births["bwt"].std()
explained = 1 - (error / spread) ** 2

# %% tags=["prose"]
print(f"""
## The answer

On births that it did not see, the model is off by {error:.0f} g (root mean square), against a
standard deviation of {spread:.0f} g. So these facts explain about {explained:.0%} of
the variance: they shift the average, and say little about one baby.

## What the data cannot support

- **Causes.** Nobody was assigned to smoke, and income, diet and the length of the pregnancy were
  not recorded. Race in particular stands in for much that is missing.
- **Effect sizes to quote.** The penalty shrinks them towards zero, and the usual p-values do not
  hold after selection, so the summary has none.
- **Rare conditions.** Only {births["ht"].sum()} of the {len(births)} mothers had hypertension.
- **Other hospitals.** {births["low"].mean():.0%} of these babies were underweight, far more than
  among births in general.

Next: [formulas and groups](../docs/formulas.md), [choosing lambda](../docs/selection.md), and
[how stable a selection is](../docs/stability.md).
""")
