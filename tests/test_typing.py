"""An editor knows each call's keywords and the class of its result."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gstruct as gs

REVEALED = {
    "sgl(F, D, lam=0.1)": "RegressionFit",
    "sgl(F, D, lam=1, family='binomial')": "RegressionFit",
    "sgl(F, D)": "RegressionPath",
    "sgl(F, D, lam=[0.2, 0.1]).select()": "RegressionFit",
    "sqrt_sgl(F, D, lam='auto')": "RegressionFit",
    "sqrt_sgl(F, D, quantile=0.9)": "RegressionPath",
    "cv_sgl(F, D, alpha=[0.1, 1], folds=5)": "RegressionCV",
    "cv_sqrt_sgl(F, D).best()": "RegressionFit",
    "glasso(D, lam=0.1)": "NetworkFit",
    "glasso(D)": "NetworkPath[NetworkFit]",
    "glasso(D).select()": "NetworkFit",
    "glasso(D, by='year', lam=0.1)": "JointNetworkFit",
    "glasso(D, by='year').at(0.1)": "JointNetworkFit",
    "ggl(F, D, lam1=0.1, lam2=0.1)": "JointNetworkFit",
    "ggl(F, D, lam2=0.1)": "NetworkGrid",
    "fgl(F, D, lam1=0.1, lam2=0.1, fusion='all')": "JointNetworkFit",
    "fgl(F, D).select()": "JointNetworkFit",
    "cv_glasso(D).best()": "NetworkFit",
    "cv_ggl(F, D)": "NetworkCV[JointNetworkFit]",
    "cv_fgl(F, D, fusion='all').best()": "JointNetworkFit",
    "sson(D, lam=0.1)": "StructuredGaussianFit",
    "sson(D, model='latent', lam=0.1)": "LatentFit",
    "sson(D, model='covariance', lam=0.1)": "CovarianceFit",
    "sson(D, model='ising', lam=0.1)": "IsingFit",
    "sson(D)": "StructuredNetworkPath[StructuredGaussianFit]",
    "sson(D, model='ising')": "StructuredNetworkPath[Any]",
    "cv_sson(D)": "NetworkCV[Any]",
    "sson_glm(F, D, lam=0.1)": "StructuredRegressionFit",
    "sson_glm(F, D).select()": "StructuredRegressionFit",
    "cv_sson_glm(F, D).best()": "StructuredRegressionFit",
    "sson_var(D, lags=2, lam=0.1)": "VARFit",
    "sson_var(D, lags=[1, 2], lam=0.1)": "VARPath",
    "sson_var(D)": "VARPath",
    "cv_sson_var(D)": "VARCV",
    "bootstrap(D)": "Bootstrap",
    "stability_selection(D)": "StabilitySelection",
    "stars(D)": "Stars",
}
REFUSED = ["sgl(F, D, alfa=0.5)", "glasso(D, fusion='all')", "cv_sgl(F, D).lamb", "lasso(F, D)"]


def test_mypy_reveals_each_result_and_finds_misspellings(tmp_path):
    pytest.importorskip("mypy")
    lines = ["import gstruct as gs; from typing import Any; F = 'y ~ x'; D: Any = None"]
    lines += [f"reveal_type(gs.{call})" for call in [*REVEALED, *REFUSED]]
    (script := tmp_path / "calls.py").write_text("\n".join(lines))
    # The libraries' own types have no bearing on these, and are most of the work.
    flags = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    command = [sys.executable, "-m", "mypy", *flags, "--config-file=", "--cache-dir", tmp_path]
    (tmp_path / "gstruct").symlink_to(Path(gs.__file__).parent)
    report = subprocess.run([*command, script.name], capture_output=True, text=True, cwd=tmp_path)
    types = re.findall(r'Revealed type is "(.*)"', re.sub(r"gstruct\.[\w.]+\.", "", report.stdout))
    assert dict(zip(REVEALED, types, strict=False)) == REVEALED
    faulty = {int(line) for line in re.findall(r"calls.py:(\d+): error", report.stdout)}
    assert faulty == set(range(len(REVEALED) + 2, len(lines) + 1))


def test_a_signature_spells_out_the_keywords_with_their_defaults():
    parameters = inspect.signature(gs.cv_fgl).parameters
    defaults = {name: parameters[name].default for name in ("fusion", "folds", "tol", "lam2")}
    assert defaults == {"fusion": "chain", "folds": 10, "tol": 1e-7, "lam2": None}
