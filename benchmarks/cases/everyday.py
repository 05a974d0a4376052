"""Builders of the problems that are run as typed: ``build("text-binomial")``, ``draw(seed, 7)``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, sparse, special

from benchmarks.cases._data import data_file
from benchmarks.everyday_problem import Everyday

FAMILIES = {"gaussian": "Gaussian", "binomial": "Logistic", "poisson": "Poisson"}
SHAPES = ("small", "tall", "wide", "square", "sparse")
SWEEP_SIZE = 40
GROUP_SIZE = 5
FACTOR_LEVELS = (1_500, 350, 50, 14)
SCIENCE = range(11, 15)  # the labels of the sci.* newsgroups


@dataclass(frozen=True)
class Simulation:
    family: str
    n: int
    p: int
    correlation: float = 0.3
    chained: bool = False  # whether the correlation decays with the distance between columns
    density: float = 1.0
    group_size: int = 1
    n_effects: int = 30
    seed: int = 0

    @property
    def title(self) -> str:
        parts = [f"{FAMILIES[self.family]} {self.n:,} x {self.p:,}"]
        if self.density < 1:
            parts.append(f"{self.density:.1%} filled")
        parts.append(f"{'AR' if self.chained else 'correlation'} {self.correlation:g}")
        if self.group_size > 1:
            parts.append(f"groups of {self.group_size}")
        return ", ".join(parts)

    def __call__(self) -> Everyday:
        rng = np.random.default_rng(self.seed)
        X = self._dense(rng) if self.density == 1 else self._sparse(rng)
        effects = np.zeros(self.p)
        effects[: self.n_effects] = rng.standard_normal(min(self.n_effects, self.p))
        groups = np.arange(self.p) // self.group_size if self.group_size > 1 else None
        return Everyday(X, _response(X @ effects, self.family, rng), self.family, groups)

    def _dense(self, rng: np.random.Generator) -> np.ndarray:
        X, rho = rng.standard_normal((self.n, self.p)), self.correlation
        if self.chained:
            X[:, 1:] *= np.sqrt(1 - rho**2)
            return np.ascontiguousarray(signal.lfilter([1], [1, -rho], X, axis=1))
        X *= np.sqrt(1 - rho)
        X += np.sqrt(rho) * rng.standard_normal((self.n, 1))
        return X

    def _sparse(self, rng: np.random.Generator) -> sparse.csc_array:
        """Columns are filled unevenly, and the entries of a row have the correlation."""
        popularity = rng.permutation(np.arange(1, self.p + 1) ** -0.5)
        lengths = np.clip(self.density * self.n * popularity / popularity.mean(), 2, self.n)
        rows = [rng.choice(self.n, int(length), replace=False) for length in lengths]
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        indices = np.concatenate([np.sort(column) for column in rows]).astype(np.int32)
        values = np.sqrt(1 - self.correlation) * rng.standard_normal(len(indices))
        values += np.sqrt(self.correlation) * rng.standard_normal(self.n)[indices]
        return sparse.csc_array((values, indices, starts), shape=(self.n, self.p))


def leukemia() -> Everyday:
    table = pd.read_csv(data_file("leukemia.csv.gz")).drop(columns="split")
    y = table.pop("y").to_numpy(dtype=float)
    return Everyday(np.array(table, dtype=float, order="C"), y, "binomial")


def text(family: str) -> Everyday:
    """The four sci.* newsgroups against the rest, on log counts."""
    X, labels = _newsgroups()
    return Everyday(X, np.isin(labels, SCIENCE).astype(float), family)


def science_text() -> Everyday:
    """Which of the four sci.* newsgroups a post is from."""
    X, labels = _newsgroups()
    rows = np.flatnonzero(np.isin(labels, SCIENCE))
    return Everyday(X[rows], labels[rows] - SCIENCE[0], "multinomial")


def simulated_times(n: int, p: int) -> Everyday:
    X, rng = Simulation("gaussian", n, p)().X, np.random.default_rng(1)
    signal = X[:, :30] @ rng.standard_normal(30)
    times, ends = rng.exponential(np.exp(-signal / signal.std())), rng.exponential(2.5, n)
    return Everyday(X, np.column_stack([np.minimum(times, ends), times < ends]), "cox")


def _newsgroups() -> tuple[sparse.csc_array, np.ndarray]:
    counts = sparse.csc_array(sparse.load_npz(data_file("20ng_train_bow.npz")), dtype=float)
    return counts.log1p(), np.loadtxt(data_file("20ng_train_labels.txt"))


def lung() -> Everyday:
    table = pd.read_csv(data_file("lung_bhattacharjee.csv.gz"))
    y = pd.factorize(table.pop("class"))[0].astype(float)
    return Everyday(np.array(table, dtype=float, order="C"), y, "multinomial")


def simulated_classes(n: int, p: int, n_classes: int) -> Everyday:
    X, rng = Simulation("gaussian", n, p)().X, np.random.default_rng(1)
    signal = X[:, :30] @ rng.standard_normal((30, n_classes))
    y = (1.5 * signal / signal.std() + rng.gumbel(size=signal.shape)).argmax(axis=1)
    return Everyday(X, y.astype(float), "multinomial")


def one_hot(n: int = 100_000) -> Everyday:
    """Counts on four factors with every level kept. Level k is 1 / k as common as the first."""
    rng = np.random.default_rng(0)
    blocks = []
    for size in FACTOR_LEVELS:
        shares = 1 / np.arange(1, size + 1)
        levels = rng.choice(size, n, p=shares / shares.sum()).astype(np.int32)
        rows = np.arange(n, dtype=np.int32)
        blocks.append(sparse.csc_array((np.ones(n), (rows, levels)), shape=(n, size)))
    X = sparse.hstack(blocks, format="csc")
    return Everyday(X, _response(X @ rng.standard_normal(X.shape[1]), "poisson", rng), "poisson")


def _simulated(family: str, n: int, p: int) -> dict[str, tuple[str, Simulation]]:
    return {f"{family}-{n}x{p}": (f"{FAMILIES[family]} {n:,} x {p:,}", Simulation(family, n, p))}


# Each case's title and builder.
CASES: dict[str, tuple[str, Callable[[], Everyday]]] = {
    **_simulated("gaussian", 500, 50),
    **_simulated("binomial", 1_000, 50),
    "leukemia": ("Leukemia, logistic 72 x 7,129", leukemia),
    **_simulated("gaussian", 400, 20_000),
    **_simulated("binomial", 600, 10_000),
    **_simulated("gaussian", 2_000, 2_500),
    **_simulated("gaussian", 5_000, 10_000),
    **_simulated("gaussian", 10_000, 1_500),
    **_simulated("binomial", 5_000, 1_000),
    **_simulated("binomial", 50_000, 150),
    **_simulated("poisson", 50_000, 150),
    "text-gaussian": ("Text, Gaussian, sparse 11,314 x 5,000", partial(text, "gaussian")),
    "text-binomial": ("Text, logistic, sparse 11,314 x 5,000", partial(text, "binomial")),
    "one-hot": ("Four factors, Poisson, sparse 100,000 x 1,914", one_hot),
}
CLASS_CASES: dict[str, tuple[str, Callable[[], Everyday]]] = {
    "classes-lung": ("Lung, five classes, 203 x 3,312", lung),
    "classes-text": ("Text, four classes, sparse 2,373 x 5,000", science_text),
    "classes-tall": ("Five classes, 10,000 x 100", partial(simulated_classes, 10_000, 100, 5)),
}
SURVIVAL_CASES: dict[str, tuple[str, Callable[[], Everyday]]] = {
    f"cox-{n}x{p}": (f"Cox {n:,} x {p:,}", partial(simulated_times, n, p))
    for n, p in [(1_000, 10_000), (50_000, 100)]
}
ALL_CASES = CASES | CLASS_CASES | SURVIVAL_CASES


def build(name: str, grouped: bool = False) -> Everyday:
    """Its grouped version has groups of five, or one for each factor, or a column's classes."""
    problem = ALL_CASES[name][1]()
    if not grouped:
        return problem
    if name in CLASS_CASES:
        return replace(problem, groups=np.arange(problem.X.shape[1]))
    if name == "one-hot":
        return replace(problem, groups=np.repeat(np.arange(len(FACTOR_LEVELS)), FACTOR_LEVELS))
    return replace(problem, groups=np.arange(problem.X.shape[1]) // GROUP_SIZE)


def draw(seed: int, number: int) -> Simulation:
    """The sweep's problem of that number, from 0. Shapes take turns, with and without groups."""
    rng = np.random.default_rng([seed, number])
    shape = SHAPES[number % len(SHAPES)]
    n, p = _draw_size(shape, rng)
    return Simulation(
        family=str(rng.choice(list(FAMILIES))),
        n=n,
        p=p,
        correlation=round(rng.uniform(0, 0.8), 2),
        chained=shape != "sparse" and rng.random() < 0.5,
        density=_log_uniform(0.002, 0.03, rng) if shape == "sparse" else 1.0,
        group_size=int(rng.integers(2, 11)) if number % 2 else 1,
        n_effects=round(_log_uniform(5, 100, rng)),
        seed=int(rng.integers(2**32)),
    )


def _draw_size(shape: str, rng: np.random.Generator) -> tuple[int, int]:
    def between(low: float, high: float) -> int:
        return round(_log_uniform(low, high, rng))

    if shape == "small":
        return between(100, 1_000), between(10, 100)
    if shape == "tall":
        return between(5_000, 50_000), between(20, 200)
    if shape == "wide":
        return between(100, 600), between(2_000, 20_000)
    if shape == "square":
        n = between(300, 1_500)
        return n, between(n / 2, 2 * n)
    return between(2_000, 20_000), between(200, 2_000)


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _response(linear: Any, family: str, rng: np.random.Generator) -> np.ndarray:
    unit = (linear - linear.mean()) / linear.std()
    if family == "binomial":
        return rng.binomial(1, special.expit(1.5 * unit)).astype(float)
    if family == "poisson":
        # Sparse columns give the signal long tails, which would make absurd counts.
        return rng.poisson(np.exp(np.minimum(unit / 2, 4))).astype(float)
    return unit + 0.6 * rng.standard_normal(len(unit))
