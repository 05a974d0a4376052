"""Each peer's call, as its own users would write it, on one small problem."""

from typing import Any

import numpy as np

from benchmarks.solvers.r_peers import run_r

N, P, GROUP_SIZE = 80, 12, 3
LAM, LAM2, ALPHA = 0.1, 0.05, 0.3
GROUPS = np.arange(P) // GROUP_SIZE
FACTORS = np.linspace(0.5, 3, P)

# Columns of unequal scale and non-zero mean, so that a wrong convention changes the answer.
_rng = np.random.RandomState(0)  # its stream is the same in every version of NumPy
X = (_rng.randn(N, P) + 0.5 * _rng.randn(N, 1)) * np.linspace(0.5, 2, P) + 1
Y = X[:, [0, 1, 6]] @ [1.0, -1.0, 0.5] + 0.3 * _rng.randn(N)
RESPONSES = {"gaussian": Y, "binomial": 1.0 * (Y > 0.5), "poisson": _rng.poisson(np.exp(Y / 2))}
SEVERAL = {
    "multinomial": np.digitize(Y, [0, 1]),
    "mgaussian": np.column_stack([Y, X[:, 1] + _rng.randn(N), X[:, 2] - Y]),
}
TIMES = np.column_stack([np.ceil(_rng.exponential(9 * np.exp(-Y / 2))), _rng.rand(N) < 0.8])
ROW_WEIGHTS = _rng.uniform(0.5, 1.5, N)
CLASSES = np.arange(N) % 3
COVARIANCES = np.array([np.cov(X[k == CLASSES], rowvar=False) for k in range(3)])


def glmnet(_: None, family: str, factors: Any = (1,) * P, alpha: float = 1) -> Any:
    call = f'glmnet(X, y, "{family}", alpha = a, lambda = lam, penalty.factor = v, thresh = 1e-14)'
    inputs = {"X": X, "y": RESPONSES[family], "lam": LAM, "v": factors, "a": alpha}
    return run_r("glmnet", call, "fit$beta", **inputs).solution


def glmnet_several(_: None, family: str, kind: str) -> Any:
    """With a row for each column, and a column for each class or response."""
    options = f'lambda = lam, type.multinomial = "{kind}", thresh = 1e-14'
    inputs = {"X": X, "y": SEVERAL[family], "lam": LAM}
    extract = "t(as.matrix(do.call(cbind, fit$beta)))"
    return run_r("glmnet", f'glmnet(X, y, "{family}", {options})', extract, **inputs).solution


def glmnet_cox(_: None) -> Any:
    call = 'glmnet(X, cbind(time = y[, 1], status = y[, 2]), "cox", lambda = lam, thresh = 1e-14)'
    return run_r("glmnet", call, "fit$beta", X=X, y=TIMES, lam=LAM).solution


def glmnet_glm(_: None, family: str) -> Any:
    call = f"{{glmnet.control(epsnr = 1e-13, mxitnr = 500); glmnet(X, y, {family}, lambda = lam, "
    inputs = {"X": X, "y": RESPONSES["poisson"] + 1, "lam": LAM}
    return run_r("glmnet", call + "thresh = 1e-14)}", "fit$beta", **inputs).solution


def grpreg(_: None, family: str, penalty: str) -> Any:
    """Along a path, as a concave penalty needs. The answer is at its end."""
    options = f'"{penalty}", "{family}", lambda = c(lams), eps = 1e-10, max.iter = 1e6'
    lams = np.geomspace(10 * LAM, LAM, 40)
    inputs = {"X": X, "y": RESPONSES[family], "g": GROUPS + 1, "lams": lams}
    return run_r(
        "grpreg", f"grpreg(X, c(y), c(g), {options})", "fit$beta[-1, 40]", **inputs
    ).solution


def r_coxph(_: None) -> Any:
    call = "coxph(Surv(y[, 1] %/% 2, y[, 1], y[, 2]) ~ X + strata(s), weights = w, robust = FALSE)"
    return run_r("survival", call, "coef(fit)", X=X, y=TIMES, s=CLASSES, w=ROW_WEIGHTS).solution


def r_glasso(_: None, diagonal: str) -> Any:
    call = f"glasso(var(X), rho, thr = 1e-9, penalize.diagonal = {diagonal})"
    return run_r("glasso", call, "fit$wi", X=X, rho=LAM).solution


def sklearn_lasso(_: None) -> Any:
    from sklearn.linear_model import Lasso

    return Lasso(LAM, tol=1e-12).fit(X, Y).coef_


def sklearn_elastic_net(_: None) -> Any:
    from sklearn.linear_model import ElasticNet

    return ElasticNet(LAM, l1_ratio=ALPHA, tol=1e-12).fit(X, Y).coef_


def sklearn_logistic(_: None, C: float) -> Any:
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(C=C, l1_ratio=1, solver="saga", tol=1e-10, max_iter=10**5)
    return model.fit(X, RESPONSES["binomial"]).coef_


def sklearn_graphical(_: None) -> Any:
    from sklearn.covariance import GraphicalLasso

    return GraphicalLasso(LAM, tol=1e-10, enet_tol=1e-12, max_iter=1000).fit(X).precision_


def skglm_group(_: None) -> Any:
    from skglm import GroupLasso

    return GroupLasso(GROUP_SIZE, LAM, tol=1e-10).fit(X, Y).coef_


def skglm_sparse_group(_: None, group_weight: float, feature_weight: float) -> Any:
    from skglm.datafits import QuadraticGroup
    from skglm.penalties import WeightedL1GroupL2
    from skglm.solvers import GroupBCD
    from skglm.utils.data import grp_converter

    indices, starts = grp_converter(GROUP_SIZE, P)
    weights = np.full(P // GROUP_SIZE, group_weight), np.full(P, feature_weight)
    penalty = WeightedL1GroupL2(LAM, *weights, starts, indices)
    solver = GroupBCD(tol=1e-10, ws_strategy="fixpoint")
    return solver.solve(X, Y, QuadraticGroup(starts, indices), penalty)[0]


def skglm_sqrt(_: None, alpha: float) -> Any:
    from skglm.experimental import SqrtLasso

    return SqrtLasso(alpha, tol=1e-10, fit_intercept=False).fit(X, Y).coef_


def adelie(_: None, family: str) -> Any:
    import adelie as ad

    glm, starts = getattr(ad.glm, family)(RESPONSES[family]), np.arange(0, P, GROUP_SIZE)
    options = {"tol": 1e-16, "irls_tol": 1e-14, "early_exit": False, "progress_bar": False}
    fit = ad.grpnet(np.asfortranarray(X), glm, groups=starts, lmda_path=[LAM], **options)
    return fit.betas.toarray()


def gglasso(_: None, penalty: str) -> Any:
    from gglasso.solver.admm_solver import ADMM_MGL

    start = np.tile(np.eye(P), (3, 1, 1))
    options = {"tol": 1e-11, "rtol": 1e-10, "max_iter": 10**4}
    return ADMM_MGL(COVARIANCES, LAM, LAM2, penalty, start, **options)[0]["Theta"]


def classo(_: None, formulation: str, lam: float) -> Any:
    from classo.compact_func import Classo

    solution = Classo((X, np.ones((1, P)), Y), lam, formulation, "Path-Alg", true_lam=True)
    return solution[0] if isinstance(solution, tuple) else solution
