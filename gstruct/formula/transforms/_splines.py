"""Spline and polynomial bases. Each ``learn`` returns the keywords of its ``apply``."""

from typing import Any

import numpy as np
import patsy

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_count, check_flag
from gstruct._support._findings import warn_of_data
from gstruct.formula.syntax._r_spellings import SURFACE

State = dict[str, Any]


def learn_bs(
    x: Floats,
    df: int | None = None,
    knots: Any = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
) -> State:
    degree = check_count("degree", degree, 0)
    fewest = degree + 1 if check_flag("include_intercept", include_intercept) else degree
    lower, upper = _bounds(x, lower_bound, upper_bound)
    n_inner = 0 if df is None else check_count("df", df, max(fewest, 1)) - fewest
    if knots is None:
        knots = _place_knots(x, n_inner, lower, upper)
    inner = _check_knots(knots, None if df is None else n_inner, lower, upper)
    padded = np.concatenate([[lower] * (degree + 1), inner, [upper] * (degree + 1)])
    return {"knots": padded, "degree": degree, "include_intercept": include_intercept}


def apply_bs(x: Floats, knots: Floats, degree: int, include_intercept: bool) -> Floats:
    """B-splines by the Cox-de Boor recurrence. The end pieces continue outwards, as in R."""
    x = _vector(x)
    pieces = np.flatnonzero(np.diff(knots) > 0)
    piece = np.clip(np.searchsorted(knots, x, side="right") - 1, pieces[0], pieces[-1])
    local = np.ones((len(x), 1))
    for order in range(1, degree + 1):
        starts = piece[:, np.newaxis] + np.arange(1 - order, 1)
        left, right = knots[starts], knots[starts + order]
        rising = local * (x[:, np.newaxis] - left) / (right - left)
        raised = np.zeros((len(x), order + 1))
        raised[:, :-1] = local - rising
        raised[:, 1:] += rising
        local = raised
    basis = np.zeros((len(x), len(knots) - degree - 1))
    np.put_along_axis(basis, piece[:, np.newaxis] + np.arange(-degree, 1), local, axis=1)
    return basis if include_intercept else basis[:, 1:]


def learn_ns(
    x: Floats,
    df: int | None = None,
    knots: Any = None,
    intercept: bool = False,
    boundary: Any = None,
) -> State:
    """R's natural splines: the mixtures of cubic B-splines with no curvature at either end."""
    from scipy.interpolate import BSpline

    if boundary is not None and np.shape(boundary) != (2,):
        raise ValueError("the boundary must be two numbers, such as [0, 10].")
    lower, upper = _bounds(x, *((None, None) if boundary is None else sorted(boundary)))
    fewest = 2 if check_flag("intercept", intercept) else 1
    n_inner = 0 if df is None else check_count("df", df, fewest) - fewest
    if knots is None:
        knots = _place_knots(x, n_inner, lower, upper)
    inner = _check_knots(knots, None if df is None else n_inner, lower, upper)
    if tied := [end for end in (lower, upper) if end in inner]:
        raise ValueError(
            f"a knot falls on the boundary, {tied[0]:g}, as when many values are tied there. "
            f"Use a smaller df, or give knots= strictly between {lower:g} and {upper:g}."
        )
    padded = np.concatenate([[lower] * 4, inner, [upper] * 4])
    splines = np.eye(len(inner) + 4)[:, 0 if intercept else 1 :]
    # The sign of a zero would steer the reflections, and so choose another basis than R's.
    curvatures = BSpline(padded, splines, 3)([lower, upper], nu=2) + 0.0
    straight = np.linalg.qr(curvatures.T, mode="complete")[0][:, 2:]
    return {"knots": padded, "mixtures": splines @ straight}


def apply_ns(x: Floats, knots: Floats, mixtures: Floats) -> Floats:
    """Beyond the boundary, each curve follows its tangent."""
    from scipy.interpolate import BSpline

    x, curves = _vector(x), BSpline(knots, mixtures, 3)
    inside = np.clip(x, knots[0], knots[-1])
    return curves(inside) + (x - inside)[:, np.newaxis] * curves(inside, nu=1)


def learn_cubic(
    cyclic: bool,
    x: Floats,
    df: int | None = None,
    knots: Any = None,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    constraints: Any = None,
) -> State:
    """Fix the arguments of patsy's ``cr`` or ``cc``, so that it has nothing left to learn."""
    if df is None and knots is None:
        raise ValueError("give df or knots.")
    lower, upper = _bounds(x, lower_bound, upper_bound)
    n_constraints = 0 if constraints is None else len(np.atleast_2d(constraints))
    fewest = (1 if cyclic else 2) - n_constraints
    n_inner = None if df is None else check_count("df", df, max(fewest, 1)) - fewest
    if knots is None:
        distinct = np.unique(x[(lower <= x) & (x <= upper)])
        knots = np.quantile(distinct, np.linspace(0, 1, (n_inner or 0) + 2)[1:-1])
    inner = _check_knots(knots, n_inner, lower, upper)
    state = {"knots": inner, "lower_bound": lower, "upper_bound": upper}
    basis = (patsy.cc if cyclic else patsy.cr)(x, **state)
    return {**state, "constraints": _resolve_constraints(constraints, basis)}


def learn_te(*bases: Floats, constraints: Any = None, **of_mgcv: Any) -> State:
    advice = (
        "te() only multiplies the columns of bases, such as cr(a, df=3), and makes no spline "
        f"itself. For a smooth surface, write {SURFACE}."
    )
    if of_mgcv:
        raise ValueError(advice)
    if all(basis.size == len(basis) for basis in bases):
        warn_of_data(advice)
    return {"constraints": _resolve_constraints(constraints, patsy.te(*bases))}


def _resolve_constraints(constraints: Any, basis: Floats) -> Floats | None:
    if isinstance(constraints, str):
        if constraints != "center":
            raise ValueError(f"constraints must be 'center' or a matrix; got {constraints!r}.")
        return basis.mean(axis=0, keepdims=True)
    return None if constraints is None else np.array(constraints, dtype=float, ndmin=2)


def learn_poly(x: Floats, degree: int = 1, raw: bool = False) -> State:
    """The three-term recurrence of the polynomials that are orthonormal on x, as R's."""
    x, degree = _vector(x), check_count("degree", degree)
    if check_flag("raw", raw):
        return {"shifts": np.zeros(degree), "norms": None}
    if degree >= len(np.unique(x)):
        raise ValueError(f"degree must be below the {len(np.unique(x))} distinct values.")
    shifts, norms = [], [np.sqrt(len(x))]
    previous, current = np.zeros(len(x)), np.full(len(x), 1 / norms[0])
    for _ in range(degree):
        shifts.append(x @ current**2)
        following = (x - shifts[-1]) * current - norms[-1] * previous
        norms.append(np.linalg.norm(following))
        previous, current = current, following / norms[-1]
    return {"shifts": np.array(shifts), "norms": np.array(norms)}


def apply_poly(x: Floats, shifts: Floats, norms: Floats | None) -> Floats:
    x = _vector(x)
    if norms is None:
        return x[:, np.newaxis] ** np.arange(1, len(shifts) + 1)
    columns = [np.zeros(len(x)), np.full(len(x), 1 / norms[0])]
    for k, shift in enumerate(shifts):
        columns.append(((x - shift) * columns[-1] - norms[k] * columns[-2]) / norms[k + 1])
    return np.column_stack(columns[2:])


def _vector(x: Floats) -> Floats:
    if x.ndim == 2 and x.shape[1] != 1:
        raise ValueError(f"it takes one column; got {x.shape[1]}.")
    return x.ravel()


def _bounds(x: Floats, lower: float | None, upper: float | None) -> tuple[float, float]:
    lower = float(_vector(x).min() if lower is None else lower)
    upper = float(x.max() if upper is None else upper)
    if not lower < upper:
        raise ValueError(f"a spline needs a range of values; got {lower:g} to {upper:g}.")
    return lower, upper


def _place_knots(x: Floats, count: int, lower: float, upper: float) -> Floats:
    inside = x[(lower <= x) & (x <= upper)]
    if count and not inside.size:
        raise ValueError(f"no value lies between the bounds, {lower:g} and {upper:g}.")
    return np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1]) if count else np.empty(0)


def _check_knots(knots: Any, count: int | None, lower: float, upper: float) -> Floats:
    inner = np.sort(np.array(knots, dtype=float).ravel())
    if count is not None and len(inner) != count:
        raise ValueError(f"df calls for {count} knots; got {len(inner)}. Give only one of them.")
    if not ((lower <= inner) & (inner <= upper)).all():
        raise ValueError(f"knots must lie between {lower:g} and {upper:g}; got {inner.tolist()}.")
    return inner
