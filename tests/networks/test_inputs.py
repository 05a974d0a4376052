import numpy as np
import pandas as pd
import pytest

import gstruct as gs

LAMS = {"lam1": 0.1, "lam2": 0.05, "tol": 1e-11}


def test_every_kind_of_input_gives_one_fit(frame, nodes, parts):
    expected = gs.fgl("~ . | g", frame, **LAMS)
    covariances = [np.cov(x.T) for x in parts]
    sizes = {"w": 60, "u": 25, "v": 40}
    shuffled = {k: part.cov().iloc[::-1] for k, part in nodes.groupby(frame["g"])}
    shuffled["w"] = shuffled["w"][list("cabed")]
    fits = [
        gs.fgl("~ a + b + c + d + e | g", frame, **LAMS),
        gs.fgl(frame, by="g", **LAMS),
        gs.fgl(data=nodes, by=frame["g"], **LAMS),
        gs.fgl(np.asfortranarray(nodes), by=frame["g"].tolist(), **LAMS),
        gs.fgl(cov=covariances, nobs=[25, 40, 60], **LAMS),
        gs.fgl(cov=np.array(covariances), nobs=np.array([25.0, 40, 60]), **LAMS),
        gs.fgl(cov=shuffled, nobs=sizes, **LAMS),
        gs.fgl(cov=frame.groupby("g").cov(), nobs=frame["g"].value_counts(), **LAMS),
    ]
    for fit in fits:
        np.testing.assert_allclose(fit.precision, expected.precision, atol=1e-4)
        assert fit.bic == pytest.approx(expected.bic, abs=1e-2)
    assert (fits[-1].nodes, fits[-1].classes) == (list("abcde"), ["u", "v", "w"])
    assert (fits[4].nodes[0], fits[4].classes) == ("x0", [0, 1, 2])


def test_names_come_from_the_callers_scope(nodes):
    a, b = nodes["a"].to_numpy(), np.exp(nodes["b"].to_numpy())
    fit = gs.glasso("~ a + np.log(b)", lam=0.1)
    assert fit.objective == pytest.approx(gs.glasso(np.c_[a, np.log(b)], lam=0.1).objective)
    assert fit.nodes == ["a", "np.log(b)"]


def test_a_categorical_orders_the_chain(frame, parts):
    frame["g"] = pd.Categorical(frame["g"], ["v", "unused", "u", "w"])
    fit = gs.fgl(frame, by="g", **LAMS)
    assert fit.classes == ["v", "u", "w"]
    expected = gs.fgl(cov=[np.cov(parts[k].T) for k in (1, 0, 2)], **LAMS)
    assert fit.objective == pytest.approx(expected.objective)


def test_a_grouper_makes_classes_of_dates(nodes):
    dated = nodes.set_axis(pd.date_range("2007-11-01", periods=125))
    fit = gs.fgl(dated, by=pd.Grouper(freq="YS"), **LAMS)
    assert [fit[label].nobs for label in ("2007", "2007-01-01", pd.Timestamp("2008"))] == [
        61,
        61,
        64,
    ]
    assert fit.score(dated) == pytest.approx(fit.llf / 125)


def test_incomplete_rows_are_dropped_and_counted(frame):
    gappy = frame.copy()
    gappy.loc[3, "a"], gappy.loc[7, "g"] = np.nan, None
    fit = gs.ggl(gappy, by="g", **LAMS)
    assert fit.objective == pytest.approx(gs.ggl(frame.drop([3, 7]), by="g", **LAMS).objective)
    assert "Incomplete rows dropped:2" in str(fit.summary()).replace("  ", "").replace(": ", ":")
    with pytest.raises(ValueError, match="missing"):
        gs.ggl(gappy, by="g", missing="raise", **LAMS)


def test_inputs_are_left_alone(nodes):
    x, cov, weights = nodes.to_numpy(copy=True), np.cov(nodes.T), np.full((5, 5), 2.0)
    before = [each.copy() for each in (x, cov, weights)]
    gs.glasso(x, lam=0.1, standardize=True, edge_weights=weights)
    path = gs.glasso(cov=cov, nobs=125, lam=[0.2], standardize=True)
    for after, original in zip((x, cov, weights), before, strict=True):
        np.testing.assert_array_equal(after, original)
    expected = gs.glasso(x, lam=0.1, standardize=True).objective
    cov[:] = np.eye(5)
    assert path.at(0.1).objective == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam1": -1}, "lam1 must be"),
        ({"lam2": [0.1, np.nan]}, "lam2 must be"),
        ({"lam1": "auto"}, "lam1 must be a number"),
        ({"lam1": []}, "lam1 must be a number or a sequence"),
        ({"lam1": np.ones((5, 5))}, "use edge_weights"),
        ({"n_lam": 0}, "n_lam"),
        ({"lam_min_ratio": 2}, "lam_min_ratio"),
        ({"fusion": "pairs"}, "fusion must be one of"),
        ({"solver": "cd"}, "solver must be one of"),
        ({"standardize": "yes"}, "standardize"),
        ({"ddof": 30}, "at least 31 complete rows; found 25 rows in class 'u'"),
        ({"tol": 0}, "tol"),
        ({"class_weights": "balanced"}, "'equal', 'size'"),
        ({"class_weights": [1, 2]}, "each of 3 classes"),
        ({"class_weights": [1, 0, 1]}, "class_weights must be finite and above 0"),
        ({"class_weights": {"u": 1, "v": 1}}, "no value for class w"),
        ({"nobs": 5}, "nobs goes with cov="),
        ({"cov": np.eye(5)}, "not both"),
        ({"by": None, "formula": "~ a + b"}, "needs classes"),
    ],
)
def test_a_bad_argument_is_named(frame, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gs.fgl(**{"data": frame, "by": "g", **LAMS, **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a formula and data"),
        ({"cov": np.ones((4, 3))}, "square"),
        ({"cov": {}}, "no matrix"),
        ({"cov": [np.eye(2), np.eye(3)]}, "cov in class 1 must have a row and a column"),
        ({"cov": [[1, np.nan], [np.nan, 1]]}, r"nan at \('x0', 'x1'\)"),
        ({"cov": np.eye(2) * 1j}, "complex"),
        ({"cov": pd.DataFrame(np.eye(2), ["a", "z"], ["a", "b"])}, "no row for 'b'"),
        ({"cov": pd.DataFrame(np.eye(2), columns=["a", "a"])}, "'a' more than once"),
        ({"cov": np.eye(2), "nobs": 2.5}, "nobs must be a whole number"),
        ({"cov": np.eye(2), "by": "g"}, "give a mapping"),
        ({"cov": np.eye(2), "class_weights": "size"}, "needs nobs"),
    ],
)
def test_a_bad_covariance_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gs.glasso(lam=0.1, **options)


@pytest.mark.filterwarnings("error")
def test_a_chain_that_sorts_against_its_numbers_warns():
    X = np.random.default_rng(0).standard_normal((30, 2))
    weeks = np.repeat(["week 1", "week 2", "week 10"], 10)
    with pytest.warns(UserWarning, match="order of their text: week 1, week 10, week 2"):
        gs.fgl(X, by=weeks, lam1=1, lam2=1)
    for by in (pd.Categorical(weeks, pd.unique(weeks)), np.repeat(["0.1", "0.25", "0.5"], 10)):
        assert list(gs.fgl(X, by=by, lam1=1, lam2=1).classes) == list(dict.fromkeys(by))
