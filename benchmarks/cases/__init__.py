"""Every benchmark problem by name: ``build("housing7-1e-3")``, ``build("webtest100-fgl")``.

A builder raises FileNotFoundError when its data is not on this machine; none downloads.
"""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import everyday, families, networks, regression, structured
from benchmarks.problems import Network

# The best known objectives of each problem, one per lambda.
REFERENCES = Path(__file__).with_name("references.json")

# Samples, lam1, lam2 and the densities at the optimum.
JOINT_NETWORKS = {
    "webtest100": (partial(networks.webkb, "test", 100), 1e-3, 1e-4, (0.217, 0.223)),
    "webtrain200": (partial(networks.webkb, "train", 200), 1e-3, 1e-4, (0.105, 0.108)),
    "webtest300": (partial(networks.webkb, "test", 300), 5e-4, 5e-5, (0.242, 0.253)),
    "stocks3x200": (partial(networks.stocks, 3, 200), 5e-5, 5e-6, (0.095, 0.093)),
    "stocks11x100": (partial(networks.stocks, 11, 100), 1e-4, 1e-5, (0.128, 0.130)),
    "stocks11x100-similar": (partial(networks.stocks, 11, 100), 10**-4.5, 1e-4, (0.320, 0.326)),
}
JOINT_MODELS = ("fgl", "ggl")
GAMMAS = ("1e-2", "1e-3", "1e-4")


def _joint_network(name: str, model: str) -> Network:
    samples, lam1, lam2, densities = JOINT_NETWORKS[name]
    return Network(samples(), model, lam1, lam2, density=densities[JOINT_MODELS.index(model)])


BUILDERS: dict[str, Callable[[], Any]] = {
    **{f"housing7-{g}": partial(regression.polynomial, "housing", 7, float(g)) for g in GAMMAS},
    **{f"pyrim5-{g}": partial(regression.polynomial, "pyrim", 5, float(g)) for g in GAMMAS},
    "wide": regression.wide,
    "wide-sgl": partial(regression.wide, alpha=0.5),
    "wide-lasso": partial(regression.wide, alpha=1.0, group_size=1),
    "correlated": regression.correlated,
    "correlated-sgl": partial(regression.correlated, alpha=0.5),
    "tall": regression.tall,
    "riboflavin": regression.riboflavin,
    "logistic": regression.logistic,
    "newsgroups": regression.newsgroups,
    "constrained": regression.constrained,
    "sum-to-zero": regression.sum_to_zero,
    "windows": families.windows,
    "windows-path": partial(families.windows, 100, 0.01),
    **{
        f"even-{name}": partial(families.grouped, name)
        for name in everyday.CLASS_CASES | everyday.SURVIVAL_CASES
    },
    "birthwt": regression.birthwt,
    **{
        f"{name}-{model}": partial(_joint_network, name, model)
        for name in JOINT_NETWORKS
        for model in JOINT_MODELS
    },
    "stocks2008-0.5": partial(networks.correlations_2008, 0.5),
    "stocks2008-0.1": partial(networks.correlations_2008, 0.1),
    "latent-stocks100": partial(structured.latent_stocks, 100, 0.03, 0.5),
    "latent-stocks200": partial(structured.latent_stocks, 200, 0.05, 1.0),
    "latent-simulated200": partial(structured.latent_simulated, 200, 0.05, 0.7),
    "import": lambda: None,
}


def build(name: str) -> Any:
    """The named problem, with its best known objectives in ``reference`` if there are any."""
    problem = BUILDERS[name]()
    reference = json.loads(REFERENCES.read_text()).get(name)
    if reference is not None:
        problem.reference = np.array(reference)
    return problem
