import runpy
from pathlib import Path

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import gstruct as gs


def test_the_demo_prints_its_summaries_and_saves_its_plots(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "birthwt.py"), run_name="__main__")
    plt.close("all")
    assert "10-fold CV, min" in capsys.readouterr().out
    assert len(list((tmp_path / "output").glob("*.png"))) == 3


def test_body_mass_as_a_log_contrast_of_gut_genera(data_file, reference):
    def read(name):
        return pd.read_csv(data_file(f"combo_{name}.csv"), header=None, skipinitialspace=True)

    counts, taxonomy = read("GeneraCounts").T + 0.5, read("GeneraPhylo")
    genera = [f"g{j}" for j in counts.columns]
    taxa = np.log(counts.div(counts.sum(axis=1), axis=0)).set_axis(genera, axis=1)
    taxa = taxa.assign(fat=read("FatData")[0], calories=read("CaloriData")[0], bmi=read("BMI")[0])
    formula = f"bmi ~ {' + '.join(genera)} + free(fat) + free(calories)"
    options = {
        "groups": dict(zip(genera, taxonomy[2], strict=True)),
        "constraints": f"{' + '.join(genera)} = 0",
        "alpha": 0.9,
        "lam": 0.15,
    }
    fit = gs.sqrt_sgl(formula, taxa, **options)
    assert fit.groups.loc["Firmicutes", "n_nonzero"] > 0
    assert abs(fit.params[genera].sum()) < 1e-8
    minimum, _ = reference(
        taxa.drop(columns="bmi").to_numpy(),
        taxa["bmi"].to_numpy(),
        0.15,
        [*taxonomy[2], "free", "free"],
        alpha=0.9,
        v=np.r_[np.ones(87), 0, 0],
        w={"free": 0},
        loss="sqrt",
        where=lambda b: [cp.sum(b[:87]) == 0],
    )
    assert fit.objective == pytest.approx(minimum, rel=1e-6)
    # A log-contrast is blind to how deeply each sample was sequenced.
    deeper = taxa.assign(**{name: taxa[name] + np.arange(96) for name in genera})
    assert np.allclose(fit.predict(deeper), fit.fittedvalues, atol=1e-5)


@pytest.mark.filterwarnings("ignore:The best lam")
def test_leukemia_as_a_cross_validated_logistic_model(data_file):
    table = pd.read_csv(data_file("leukemia.csv.gz"))
    train, test = table[:38], table[38:]
    cv = gs.cv_sgl("y ~ . - split", train, family="binomial", n_lam=30, folds=5, seed=0)
    assert cv.table["converged"].all()
    assert 0 < np.count_nonzero(cv.best().coef) < 38
    assert (cv.predict(test, kind="class") != test["y"]).sum() <= 5
