import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gstruct as gs
from gstruct.solvers.regression._merging import Reduced, merge

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*grid", "ignore:Dropped for missing", "error:.*extrapolated"
)


def simulate(n=240):
    """Sorted by ``a``, so that no partition shows every level or the whole range."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 4)), columns=list("abct"))
    data = data.sort_values("a", ignore_index=True)
    data["f"] = np.array(list("zxy"))[np.digitize(data.a + data.b / 9, [-0.3, 0.5])]
    data["y"] = data.a**2 + data.b + (data.f == "x") + data.t + rng.standard_normal(n)
    data["w"], data["fold"] = rng.integers(0, 4, n) / 7, rng.integers(0, 3, n)
    data.loc[:59, "c"] = np.nan  # the whole first partition
    data.loc[[70, 200], "w"] = data.loc[[100], "y"] = np.nan
    data.loc[200, "f"] = "only on a row without a weight"
    return data


DATA = simulate()
PARTS = dd.from_pandas(DATA, npartitions=4)


def assert_same_fit(ours, expected):
    pd.testing.assert_series_equal(ours.params, expected.params, rtol=1e-6, atol=1e-7)
    for name in ("nobs", "objective", "llf", "df_model", "null_deviance"):
        assert getattr(ours, name) == pytest.approx(getattr(expected, name), rel=1e-6)
    assert ours._solved.model.n_dropped == expected._solved.model.n_dropped


@given(st.lists(st.integers(1, 12), min_size=2, max_size=5), st.sampled_from([0, 1e8]))
def test_merged_parts_have_the_products_of_all_the_rows(sizes, shift):
    rng = np.random.default_rng(sum(sizes))
    rows, weights = rng.standard_normal((sum(sizes), 4)) + shift, rng.uniform(1, 9, sum(sizes))
    rows[:, 1] = 0.1
    pieces = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    merged = merge([Reduced.of(rows[at, :3], rows[at, 3], weights[at]) for at in pieces])
    expected = np.cov((rows - rows[0]).T, aweights=weights, ddof=0)
    np.testing.assert_allclose(merged.factor.T @ merged.factor / merged.weight, expected, atol=1e-6)
    np.testing.assert_allclose(merged.means, np.average(rows, axis=0, weights=weights))
    assert not merged.factor[:, 1].any()


def test_a_large_factor_stays_sparse_in_each_partition():
    rng, n, n_levels = np.random.default_rng(0), 40_000, 200
    data = pd.DataFrame({"zip": rng.integers(n_levels, size=n), "a": rng.normal(size=n)})
    data["y"], data["fold"] = data.a + data.zip % 3 + rng.normal(size=n), data.index % 2
    data.loc[7, "a"] = np.nan
    options = {"lam": [0.1, 0.01], "folds": "fold", "tol": 1e-10}
    expected = gs.cv_sgl("y ~ a + C(zip)", data, **options)
    tracemalloc.start()
    ours = gs.cv_sgl("y ~ a + C(zip)", dd.from_pandas(data, npartitions=1), **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n * n_levels / 2
    assert_same_fit(ours.best(), expected.best())
    np.testing.assert_allclose(ours._validation.losses, expected._validation.losses, rtol=1e-6)


def test_nearly_collinear_columns_keep_their_digits():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 1)) + 1e-7 * rng.standard_normal((300, 2))
    fit = gs.sgl(da.from_array(X, chunks=(25, 1)), X @ [3.0, -2.0], lam=0)
    np.testing.assert_allclose(fit.coef, [3, -2], rtol=1e-6)


@pytest.mark.parametrize(
    ("function", "formula", "options"),
    [
        (gs.sgl, "y ~ scale(a, ddof=1) * f + I(center(b) ** 2) + c + offset(t)", {}),
        (gs.sgl, "y ~ bs(a, df=3) + cr(b, knots=[0]) + poly(c, 2, raw=True)", {"offset": "t"}),
        (gs.sgl, "y ~ a + b + c + f - 1", {"constraints": "a + b = 1", "adaptive": True}),
        (gs.sqrt_sgl, "y ~ . + C(fold) - fold", {"standardize": False}),
    ],
)
def test_a_formula_gives_the_fit_in_memory(function, formula, options):
    options = {"lam": 0.02, "weights": "w", "tol": 1e-11, **options}
    ours, expected = function(formula, PARTS, **options), function(formula, DATA, **options)
    assert_same_fit(pickle.loads(pickle.dumps(ours)), expected)
    new = DATA[100:150]
    np.testing.assert_allclose(ours.predict(new), expected.predict(new), atol=1e-6)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ f", {}),
        ("y ~ f:b + C(fold)", {}),
        ("y ~ C(f, Treatment('z')) + b", {}),
        ("y ~ C(f, Sum)", {}),
        ("y ~ C(f, [[1], [2], [4]])", {}),
        ("y ~ f + b", {"groups": [0, 1, 1], "group_weights": [1, 2], "l1_weights": {"f[T.z]": 0}}),
        ("y ~ f + b", {"constraints": "f[T.y] = f[T.z]"}),
    ],
)
def test_rows_may_be_sorted_by_a_factor(formula, options):
    data = DATA.drop(index=200).sort_values("f", ignore_index=True)
    ours, expected = (
        gs.sgl(formula, each, lam=0.02, tol=1e-11, **options)
        for each in (dd.from_pandas(data, npartitions=8), data)
    )
    assert_same_fit(ours, expected)


def test_more_levels_than_a_partition_has_rows_are_no_identifier():
    data = DATA.assign(f=[f"site {k // 4}" for k in range(len(DATA))])
    parts = dd.from_pandas(data, npartitions=8)
    assert_same_fit(*(gs.sgl("y ~ f", each, lam=0.02, tol=1e-11) for each in (parts, data)))


@pytest.mark.parametrize("predictor", ["b", "c"])  # c is missing throughout the first partition
@pytest.mark.parametrize("column", ["f", "code"])
def test_unknown_categories_come_in_the_order_that_compute_gives(column, predictor):
    data = DATA.drop(index=200).assign(code=lambda rows: rows.f.map({"x": 1, "y": 2, "z": 3}))
    parts = dd.from_pandas(data, npartitions=12).astype({column: "category"})
    whole = parts.compute()
    assert not whole[column].cat.categories.is_monotonic_increasing
    formula = f"y ~ {predictor} + {column}"
    assert_same_fit(*(gs.sgl(formula, each, lam=0.02, tol=1e-11) for each in (parts, whole)))
    nodes = [predictor, "t"]
    for first, by in ((parts[[*nodes, column]], column), (parts[nodes], parts[column])):
        assert gs.ggl(first, by=by, lam1=0.1, lam2=0.1).classes == list(
            whole[column].cat.categories
        )


def test_x_and_y_give_the_fit_in_memory():
    names = ["a", "b", "c"]
    expected = gs.sgl(DATA[names], DATA.y, weights=DATA.w, lam=0.1)
    fit = gs.sgl(PARTS[names], PARTS.y, weights=PARTS.w, lam=0.1)
    assert_same_fit(fit, expected)
    np.testing.assert_allclose(PARTS.map_partitions(fit.predict).compute(), expected.predict(DATA))
    X, y, weights = DATA[names].to_numpy(), DATA.y.to_numpy(), DATA.w.to_numpy()
    path = gs.sgl(da.from_array(X, (50, 2)), da.from_array(y, 70), weights=weights, n_lam=3)
    path.remove_data()
    assert_same_fit(path.at(0.1), gs.sgl(X, y, weights=weights, lam=0.1))


@pytest.mark.parametrize("options", [{"weights": "w", "alpha": [0.3, 1]}, {"adaptive": True}])
def test_cross_validation_gives_the_table_in_memory(options):
    ours, expected = (
        gs.cv_sgl("y ~ a + b + c + t", data, folds="fold", n_lam=6, **options)
        for data in (PARTS, DATA)
    )
    pd.testing.assert_frame_equal(ours.table, expected.table, rtol=1e-5)
    assert str(ours.summary()) == str(expected.summary())
    with pytest.raises(ValueError, match="Dask input is reduced"):
        ours.out_of_fold()


def test_random_folds_follow_the_seed_and_keep_groups_together():
    def validate(**options):
        return gs.cv_sgl("y ~ a + b", PARTS, n_lam=2, folds=3, **options)._validation

    first, again, other = validate(seed=1), validate(seed=1, n_jobs=1), validate(seed=2)
    np.testing.assert_array_equal(first.losses, again.losses)
    assert not np.allclose(first.losses, other.losses)
    assert np.ptp(first.weights) <= 4
    blocks = PARTS.assign(y=PARTS.y.fillna(0), patient=PARTS.index.to_series() % 12)
    grouped = gs.cv_sgl("y ~ a + b", blocks, n_lam=2, folds=3, fold_groups="patient", seed=0)
    assert not (grouped._validation.weights % 20).any()


@pytest.mark.parametrize("order", [None, ["y", "z", "x"]])
def test_networks_give_the_fit_in_memory(order):
    data = DATA.drop(index=200)
    data = data if order is None else data.assign(f=pd.Categorical(data.f, order))
    parts = dd.from_pandas(data, npartitions=4)
    ours, expected = (
        gs.cv_fgl("~ center(a) + b + c + y | f", each, lam2=0.1, n_lam=3, folds="fold", tol=1e-11)
        for each in (parts, data)
    )
    pd.testing.assert_frame_equal(ours.table, expected.table, rtol=1e-4)
    assert ours.path.classes == (order or ["x", "y", "z"])
    np.testing.assert_allclose(ours.best().precision, expected.best().precision, atol=1e-3)
    assert ours.score(data) == pytest.approx(expected.score(data), rel=1e-4)
    assert str(ours.summary()) == str(expected.summary())


def test_a_network_reads_an_array_with_or_without_labels():
    X = DATA[["a", "b", "c", "y"]].to_numpy()
    for by in (None, DATA.fold.to_numpy()):
        ours, expected = (gs.glasso(each, by=by, lam=0.1) for each in (da.from_array(X, 50), X))
        np.testing.assert_allclose(ours.precision, expected.precision, atol=1e-3)
        assert ours.objective == pytest.approx(expected.objective, abs=2e-6)
        assert ours.nobs == expected.nobs


@pytest.mark.parametrize(
    ("call", "passes"),
    [
        (lambda data: gs.cv_sgl("y ~ a + np.abs(b)", data, n_lam=2, folds=3), 1),
        (lambda data: gs.sgl(data[["a", "b"]], data.y, lam=0.1), 1),
        (lambda data: gs.ggl("~ a + b | fold", data, lam1=0.1, lam2=0.1), 1),
        (lambda data: gs.sgl("y ~ center(a) + C(fold)", data, lam=0.1), 2),
    ],
)
def test_partitions_are_read_once_or_twice_with_a_first_pass(call, passes, tmp_path):
    def read(k):
        with (tmp_path / str(k)).open("a") as log:
            log.write("x")
        return DATA[k::3]

    call(dd.from_map(read, range(3), meta=DATA[:0]))
    assert [len((tmp_path / str(k)).read_text()) for k in range(3)] == [passes + 1, passes, passes]


@pytest.mark.parametrize(
    "term",
    [
        "bs(a, df=5)",
        "cr(a, df=4)",
        "poly(a, 2)",
        "bs(center(a), df=3)",
        "I(a - a.mean())",
        "I(b > b.median())",
        "I(b.shift(1))",
        "C(center(a) > 0)",
    ],
)
def test_a_term_that_needs_all_the_rows_is_refused_by_name(term):
    with pytest.raises(ValueError, match="one Dask partition at a time") as caught:
        gs.sgl(f"y ~ t + {term}", PARTS, lam=0.1)
    assert term in str(caught.value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gs.sgl("y ~ a", PARTS, family="poisson"), "needs a Gaussian response"),
        (lambda: gs.sgl("y ~ a", PARTS, missing="raise"), "partition 1: Row 100 has a missing"),
        (lambda: gs.sgl("y ~ a", PARTS, weights=DATA.w), "weights must name a column"),
        (lambda: gs.sgl("y ~ a", PARTS, weights=1 - PARTS.a), "must not be negative"),
        (lambda: gs.sgl("y ~ a", PARTS[PARTS.a > 99]), "No partition has rows"),
        (lambda: gs.sgl("y ~ aa", PARTS), "Did you mean 'a'"),
        (lambda: gs.sgl(da.ones((9, 2)), np.ones(8)), "lengths differ"),
        (lambda: gs.sgl("y ~ a", PARTS, lam=1).fittedvalues, "map_partitions"),
        (lambda: gs.cv_sgl("y ~ a", PARTS, loss="mae"), "needs the rows in memory"),
        (lambda: gs.cv_sgl("y ~ a", PARTS, folds=[([0], [1])]), "A splitter needs"),
        (lambda: gs.sqrt_sgl("y ~ a", PARTS, lam="auto"), "needs the rows in memory"),
        (lambda: gs.fgl(PARTS, by=pd.Grouper(key="t", freq="YS")), "Make the period a column"),
    ],
)
def test_what_dask_input_cannot_do_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_new_rows_in_a_dask_frame_are_found_by_name():
    rows = DATA[["a", "b", "t"]]
    shuffled = dd.from_pandas(rows[["t", "a", "b"]], npartitions=2)
    for fit in (gs.sgl(rows, DATA.y, lam=0.01), gs.sgl("y ~ a + b + t", DATA, lam=0.01)):
        pd.testing.assert_series_equal(fit.predict(shuffled), fit.predict(rows))
    network = gs.glasso(rows, lam=0.01)
    assert network.score(shuffled) == pytest.approx(network.score(rows))
    assert gs.sson_var(shuffled, lam=0.1).nodes == ["t", "a", "b"]
