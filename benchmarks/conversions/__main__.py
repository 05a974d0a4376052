"""Fit each peer and its gstruct equivalent, and compare the coefficients."""

from functools import partial

import numpy as np

import gstruct as gs
from benchmarks.conversions import peers
from benchmarks.conversions.peers import ALPHA, GROUP_SIZE, GROUPS, LAM, LAM2, N, P, X
from benchmarks.worker import UnavailableError, Worker, peers_python

AGREEMENT = 1e-4  # of the largest coefficient
RAW = {"standardize": False}
NO_INTERCEPT = {"standardize": False, "intercept": False}
SUM_TO_ZERO = {"constraints": "sum(.) = 0", **NO_INTERCEPT}


def sgl(family: str = "gaussian", lam: float = LAM, **options: object) -> np.ndarray:
    return gs.sgl(X, peers.RESPONSES[family], family=family, lam=lam, tol=1e-11, **options).coef


def elastic_net(family: str, alpha: float) -> np.ndarray:
    """glmnet scales a Gaussian response to unit variance, which weakens its ridge term."""
    squared = (1 - alpha) / (peers.Y.std() if family == "gaussian" else 1)
    return sgl(family, LAM * (alpha + squared), alpha=1, ridge=squared / (alpha + squared))


def several(family: str, **options: object) -> np.ndarray:
    ours = {"mgaussian": "gaussian"}.get(family, family)
    return gs.sgl(X, peers.SEVERAL[family], family=ours, lam=LAM, tol=1e-11, **options).coef


def cox(**options: object) -> np.ndarray:
    return gs.sgl(X, peers.TIMES, family="cox", lam=LAM, tol=1e-11, **options).coef


def glm(**options: object) -> np.ndarray:
    return gs.sgl(X, peers.RESPONSES["poisson"] + 1, lam=LAM, tol=1e-11, **options).coef


def coxph() -> np.ndarray:
    rows = {"X": X, "stop": peers.TIMES[:, 0], "event": peers.TIMES[:, 1], "s": peers.CLASSES}
    formula = "Surv(stop // 2, stop, event) ~ X + strata(s)"
    return gs.sgl(formula, rows, family="cox", lam=0, weights=peers.ROW_WEIGHTS).coef


def sqrt_sgl(**options: object) -> np.ndarray:
    return gs.sqrt_sgl(X, peers.Y, lam=LAM, alpha=1, tol=1e-11, **options).coef


def glasso(**options: object) -> np.ndarray:
    return gs.glasso(X, lam=LAM, tol=1e-11, **options).precision


def joint(model: str) -> np.ndarray:
    return getattr(gs, model)(X, by=peers.CLASSES, lam1=LAM, lam2=LAM2, tol=1e-11).precision


# The peer's function and arguments, then the same model in gstruct.
CONVERSIONS = {
    **{
        f"glmnet, {family}": ((peers.glmnet, family), partial(sgl, family, alpha=1))
        for family in peers.RESPONSES
    },
    **{
        f"glmnet, {family}, alpha = {alpha}": (
            (peers.glmnet, family, np.ones(P), alpha),
            partial(elastic_net, family, alpha),
        )
        for family in peers.RESPONSES
        for alpha in (0, ALPHA)
    },
    "glmnet, multinomial": (
        (peers.glmnet_several, "multinomial", "ungrouped"),
        partial(several, "multinomial", alpha=1),
    ),
    **{
        f"glmnet, {family}, grouped": (
            (peers.glmnet_several, family, "grouped"),
            partial(several, family, alpha=0, group_weights=1),
        )
        for family in peers.SEVERAL
    },
    "glmnet, cox": ((peers.glmnet_cox,), partial(cox, alpha=1, ties="breslow")),
    "glmnet, negative binomial": (
        (peers.glmnet_glm, "MASS::negative.binomial(2)"),
        partial(glm, family="negativebinomial", dispersion=1 / 2),
    ),
    "glmnet, gamma": ((peers.glmnet_glm, 'Gamma("log")'), partial(glm, family="gamma")),
    **{
        f"grpreg, {family}, {theirs}": (
            (peers.grpreg, family, theirs),
            partial(sgl, family, groups=GROUPS, alpha=0, standardize="groups", **ours),
        )
        for family, theirs, ours in [
            ("gaussian", "grLasso", {}),
            ("binomial", "grLasso", {}),
            ("gaussian", "grMCP", {"penalty": "mcp"}),
            ("gaussian", "grSCAD", {"penalty": "scad", "gamma": 4}),
        ]
    },
    "coxph": ((peers.r_coxph,), coxph),
    "glmnet, penalty.factor": (
        (peers.glmnet, "gaussian", peers.FACTORS),
        partial(sgl, alpha=1, l1_weights=peers.FACTORS * P / peers.FACTORS.sum()),
    ),
    "glasso": ((peers.r_glasso, "TRUE"), partial(glasso, penalize_diagonal=True)),
    "glasso, free diagonal": ((peers.r_glasso, "FALSE"), glasso),
    "scikit-learn Lasso": ((peers.sklearn_lasso,), partial(sgl, alpha=1, **RAW)),
    "scikit-learn ElasticNet": (
        (peers.sklearn_elastic_net,),
        partial(sgl, alpha=1, ridge=1 - ALPHA, **RAW),
    ),
    "scikit-learn LogisticRegression": (
        (peers.sklearn_logistic, 1 / (N * LAM)),
        partial(sgl, "binomial", alpha=1, **RAW),
    ),
    "scikit-learn GraphicalLasso": ((peers.sklearn_graphical,), partial(glasso, ddof=0)),
    "skglm GroupLasso": (
        (peers.skglm_group,),
        partial(sgl, groups=GROUPS, alpha=0, group_weights=np.ones(P // GROUP_SIZE), **RAW),
    ),
    "skglm WeightedL1GroupL2": (
        (peers.skglm_sparse_group, (1 - ALPHA) * GROUP_SIZE**0.5, ALPHA),
        partial(sgl, groups=GROUPS, alpha=ALPHA, **NO_INTERCEPT),
    ),
    "skglm SqrtLasso": ((peers.skglm_sqrt, N**0.5 * LAM), partial(sqrt_sgl, **NO_INTERCEPT)),
    **{
        f"adelie, {family}": (
            (peers.adelie, family),
            partial(sgl, family, groups=GROUPS, alpha=0, **RAW),
        )
        for family in ("gaussian", "binomial")
    },
    "GGLasso GGL": ((peers.gglasso, "GGL"), partial(joint, "ggl")),
    "GGLasso FGL": ((peers.gglasso, "FGL"), partial(joint, "fgl")),
    "c-lasso R1": ((peers.classo, "R1", 2 * N * LAM), partial(sgl, alpha=1, **SUM_TO_ZERO)),
    "c-lasso R3": ((peers.classo, "R3", 2**0.5 * N * LAM), partial(sqrt_sgl, **SUM_TO_ZERO)),
}


def main() -> int:
    disagreements = 0
    with Worker(python=peers_python()) as worker:
        for name, (peer_call, our_call) in CONVERSIONS.items():
            try:
                theirs = np.ravel(worker.call(*peer_call))
            except UnavailableError as error:
                print(f"{name}: skipped: {error}")
                continue
            ours = np.ravel(our_call())
            difference = np.abs(ours - theirs).max() / np.abs(theirs).max()
            agrees = difference <= AGREEMENT  # False for NaN, which an empty fit would give
            disagreements += not agrees
            print(
                f"{name}: {'agrees' if agrees else 'DISAGREES'}, to {difference:.0e} "
                f"({np.count_nonzero(ours)} of {ours.size} non-zero)"
            )
    return 1 if disagreements else 0


if __name__ == "__main__":
    raise SystemExit(main())
