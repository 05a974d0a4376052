"""What is measured, and each target. A new case is a line here and a builder in cases/."""

from functools import partial

from benchmarks import dense_networks, false_selections, sparse_networks, structured
from benchmarks.as_typed import Drawn, Typed
from benchmarks.as_typed_tables import Table
from benchmarks.cases import (
    GAMMAS,
    JOINT_MODELS,
    JOINT_NETWORKS,
    everyday,
    families,
    networks,
    regression,
)
from benchmarks.everyday_checks import LargeFactor, Selection
from benchmarks.false_selections import FalseSelections
from benchmarks.parallel import TallOnCluster, TwoCores
from benchmarks.races import Race
from benchmarks.scale import Growth, Interrupt, Large, Screening
from benchmarks.solvers.latent import GGLASSO_LATENT, GSTRUCT_LATENT
from benchmarks.solvers.ours import GSTRUCT_FORMULA, cross_validate, fit
from benchmarks.solvers.python_peers import (
    ADELIE,
    ADELIE_FAMILY,
    ADELIE_TALL,
    CELER,
    CLARABEL,
    CLARABEL_WINDOWS,
    CLASSO,
    GGLASSO,
    SKGLM,
)
from benchmarks.solvers.r_peers import GLASSO, GLMNET
from benchmarks.solvers.yardsticks import GRAM, IMPORT_BASICS, IMPORT_GSTRUCT, OLS

LASSO_PEERS = {CELER: 1, ADELIE: 1, GLMNET: 1}
# On the two smallest cases fixed costs rule, and on the Gaussian text glmnet is at its best.
LOWER_TARGETS = {"gaussian-500x50": 0.7, "binomial-1000x50": 0.7, "text-gaussian": 0.33}

AS_TYPED = {
    "As typed: the lasso": Table(
        [Typed(key, target=LOWER_TARGETS.get(key, 1)) for key in everyday.CASES],
        {"Geometric mean": 2},
    ),
    "As typed: the group lasso": Table([Typed(key, grouped=True) for key in everyday.CASES]),
    "As typed: the lasso for classes and survival times": Table(
        [
            *(Typed(key, target=1) for key in everyday.CLASS_CASES),
            *(Typed(key, target=2) for key in everyday.SURVIVAL_CASES),
        ]
    ),
    "As typed: the group lasso for those": Table(
        [Typed(key, grouped=True) for key in everyday.CLASS_CASES | everyday.SURVIVAL_CASES]
    ),
    "As typed: random problems": Table(
        [Drawn(number, target=0.5) for number in range(everyday.SWEEP_SIZE)],
        {"Median": 2, "Worst": 0.5},
    ),
}

RACES = {
    "Single fits": [
        *(Race(f"{name}-{g}", {SKGLM: 50}) for name in ("housing7", "pyrim5") for g in GAMMAS),
        Race("constrained", {CLARABEL: 100}),
        Race("windows", {CLARABEL_WINDOWS: 20}),
    ],
    "Paths": [
        Race("wide", {ADELIE: 2.5}),
        Race("wide-sgl"),
        Race("correlated", {ADELIE: 20}),
        Race("correlated-sgl"),
        Race("tall", {GRAM: 1 / 3, ADELIE_TALL: None}),
        Race("wide-lasso", LASSO_PEERS),
        Race("riboflavin", LASSO_PEERS),
        Race("logistic", {ADELIE: 2}),
        Race("newsgroups", {ADELIE: 1}),
        Race("sum-to-zero", {CLASSO: 1}),
        Race("windows-path"),
        *(
            Race(f"even-{name}", {ADELIE_FAMILY: 1})
            for name in everyday.CLASS_CASES | everyday.SURVIVAL_CASES
        ),
    ],
    "Joint networks": [
        Race(f"{name}-{model}", {GGLASSO: 3}) for name in JOINT_NETWORKS for model in JOINT_MODELS
    ],
    "One network": [Race(f"stocks2008-{lam}", {GLASSO: 3}) for lam in (0.5, 0.1)],
    "Latent variables": [
        Race(f"latent-{name}", {GGLASSO_LATENT: 3}, ours=GSTRUCT_LATENT)
        for name in ("stocks100", "stocks200", "simulated200")
    ],
    "Overheads": [
        Race("birthwt", {OLS: 1 / 5}, ours=GSTRUCT_FORMULA),
        Race("import", {IMPORT_BASICS: 1 / 1.3}, ours=IMPORT_GSTRUCT),
    ],
}
# Targets for the geometric mean of a whole table's ratios.
MEAN_TARGETS = {"Joint networks": 12}

_ggl, _fgl = (partial(networks.simulated, model) for model in ("ggl", "fgl"))
_housing7 = partial(regression.polynomial, "housing", 7, 1e-3)
_million = partial(regression.constrained, p=1_000_000)
_hard = regression.ill_conditioned
_many_groups = partial(everyday.build, "gaussian-10000x1500", grouped=True)

CHECKS = {
    "Around the solver": [
        Selection("select-bic", '`select("bic")`, 10,000 x 1,500 in fives', _many_groups, 2),
        LargeFactor("large-factor", "300,000 rows, 3,000 levels", 300_000, 3_000, 1.5, 1e9),
    ],
    "Large problems": [
        Large("memory-housing7", "housing7 at gamma 1e-3", _housing7, memory=0.25),
        Large("memory-wide", "The wide path", regression.wide, memory=0.25),
        Large("large-dense", "Dense 1,000 x 100,000", regression.thesis_dense, memory=0.25),
        Large("large-sparse", "Sparse 16,000 x 4,000,000", regression.huge_sparse),
        Large("large-constrained", "Constrained square root, 100 x 1,000,000", _million, 0.5),
        Screening("large-components", "5,000 nodes in tens", networks.small_components, 0.3, 2),
    ],
    **dense_networks.CHECKS,
    **sparse_networks.CHECKS,
    "Growth": [
        Growth("growth-rows", "Tall path, rows", regression.tall, "n", (50_000, 500_000)),
        Growth("growth-columns", "Wide path, columns", regression.wide, "p", (20_000, 200_000)),
        Growth("growth-cases", "Five classes, rows", families.classes, "n", (10_000, 100_000)),
        Growth(
            "growth-classes", "10,000 rows, classes", families.classes, "n_classes", (3, 30), False
        ),
        Growth("growth-cox", "Cox path, rows", families.survival, "n", (30_000, 300_000)),
        Growth("growth-ggl", "`ggl`, 200 nodes, classes", partial(_ggl, 200), "classes", (3, 30)),
        Growth("growth-fgl", "`fgl`, 200 nodes, classes", partial(_fgl, 200), "classes", (3, 30)),
        Growth("p500-ggl", "`ggl`, 500 nodes, classes", _ggl, "classes", (3, 20), False),
        Growth("p500-fgl", "`fgl`, 500 nodes, classes", _fgl, "classes", (3, 20), False),
    ],
    "Parallel work": [
        TwoCores("cores-tall", "Ten-fold CV, 100,000 x 200", regression.tall),
        TwoCores("cores-wide", "Ten-fold CV, 300 x 5,000", partial(regression.wide, n=300, p=5000)),
        TwoCores("cores-logistic", "Ten-fold CV, binomial", regression.logistic, repeats=1),
        TallOnCluster("dask-tall", "Ten-fold CV, 20 million x 100, on Dask", n_partitions=200),
    ],
    "Stability selection": [
        FalseSelections(f"false-{name}", title, partial(simulate, **options))
        for name, title, simulate, options in [
            ("lasso", "Lasso", false_selections.regression, {}),
            (
                "correlated",
                "Lasso, correlation 0.7",
                false_selections.regression,
                {"correlation": 0.7},
            ),
            ("groups", "Groups of three", false_selections.regression, {"size": 3}),
            ("logistic", "Logistic lasso", false_selections.regression, {"family": "binomial"}),
            ("glasso", "`glasso`", false_selections.network, {}),
            ("fgl", "`fgl`, two classes", false_selections.network, {"n_classes": 2}),
            ("singular", "`glasso`, nearly singular", false_selections.nearly_singular, {}),
        ]
    ],
    **structured.CHECKS,
    "Ctrl-C": [
        Interrupt("interrupt-sgl", "`sgl`", partial(_hard, "gaussian")),
        Interrupt("interrupt-binomial", "`sgl`, binomial", partial(_hard, "binomial")),
        Interrupt("interrupt-sparse", "`sgl`, sparse", regression.crowded_sparse),
        Interrupt("interrupt-sqrt", "`sqrt_sgl`", partial(_hard, "sqrt")),
        Interrupt("interrupt-cv", "`cv_sgl`", partial(_hard, "gaussian"), cross_validate),
        Interrupt("interrupt-glasso", "`glasso`", partial(networks.dense, "glasso", 1)),
        *(
            Interrupt(
                f"interrupt-{model}",
                f'`{model}`, `solver="{solver}"`',
                partial(networks.dense, model, 3),
                partial(fit, solver=solver),
            )
            for model, solver in [("ggl", "ppa"), ("fgl", "admm")]
        ),
        *sparse_networks.INTERRUPTS,
        *structured.INTERRUPTS,
    ],
}
