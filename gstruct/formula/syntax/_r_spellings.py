"""What to write in place of R's spellings, for error messages."""

import re

SURFACE = "ns(a, df=3) * ns(b, df=3)"
CONDITIONS = (
    "Join conditions with & or |, each in its own brackets, as in I((a > 1) & (b == 1)), and "
    "negate one with ~."
)

_NAMES = {
    "T": "True",
    "F": "False",
    "NULL": "None",
    "NA": "np.nan, or pd.isna(x) to test for it",
    "Inf": "np.inf",
    "pi": "np.pi",
    "contr.sum": "C(x, Sum)",
    "contr.poly": "C(x, Poly)",
    "contr.helmert": "C(x, Helmert)",
    "contr.treatment": "C(x, Treatment('level'))",
    "as.factor": "C(x)",
    "as.character": "C(x)",
    "as.ordered": "C(x, Poly)",
    "as.logical": "I(x != 0)",
    "as.integer": "np.trunc(x.astype(float)), or x.map({'low': 1, 'high': 2}) for a factor",
    "as.numeric": "I(x.astype(float)), or x.map({'low': 1, 'high': 2}) for a factor",
}
_FUNCTIONS = {
    "s": "ns(x, df=4) for a smooth curve",
    "lo": "ns(x, df=4) for a smooth curve",
    "rcs": "ns(x, df=4) for a smooth curve",
    "t2": f"{SURFACE} for a smooth surface",
    "ti": f"{SURFACE} for two smooth curves and their interaction",
    "ifelse": "np.where(condition, a, b)",
    "pmin": "np.minimum(a, b)",
    "pmax": "np.maximum(a, b)",
    "ceiling": "np.ceil(x)",
    **{name: f"np.{name}(x)" for name in ("floor", "trunc", "sign", "tan", "tanh", "expm1")},
    **{name: f"np.arc{name[1:]}(x)" for name in ("asin", "acos", "atan", "asinh")},
    "mean": "center(x) to subtract the mean, or else x.mean()",
    "sd": "scale(x, ddof=1) to standardise, or else x.std()",
    "median": "x.median()",
    "quantile": "x.quantile([0.25, 0.75])",
    "rank": "x.rank()",
    "relevel": "C(x, Treatment('level'))",
    "ordered": "C(x, Poly)",
    "interaction": "C(a):C(b)",
    "cut": "pd.cut(x, [0, 10, 20])",
}
_KEYWORDS = {
    "boundary": "lower_bound= and upper_bound=",
    "intercept": "include_intercept=",
    "scale": "rescale=",
    "labels": "C(x.map({1: 'low', 2: 'high'}))",
    "ordered": "C(x, Poly)",
}
_SYNTAX = {
    r"\bis\.na\b": "Write pd.isna(x) for is.na(x).",
    r"%in%": "Write x.isin([1, 2]) for x %in% c(1, 2), and b / a for a nested in b.",
    r"!(?!=)": "Write I(x == 0) for !x, and ~ before a condition, as in I(~(a > 1)).",
    r"&&|\|\|": CONDITIONS,
    r"%%|%/%": "Write % for %%, and // for %/%.",
    r"\w\$\w": "Write x for data$x.",
    r"\w::\w": "Leave out the package's name and the ::.",
    r"\(\s*\d+:\d|=\s*\d+:\d": "Write [1, 2, 3] for 1:3.",
    r"\b\d+L\b": "Write 1 for 1L.",
}


def advise_on_name(name: str, called: bool) -> str:
    """A sentence to add to the error about an unknown name, or nothing."""
    spelling = (_FUNCTIONS if called else _NAMES).get(name)
    return f" Write {spelling}." if spelling else ""


def advise_on_failure(reason: str) -> str:
    """The same, for what Python said when it ran an expression."""
    if "truth value of" in reason:
        return f" {CONDITIONS} For 'in', write x.isin([1, 2])."
    keyword = re.match(r"it got an unexpected keyword argument '(\w+)'", reason)
    return f" Write {_KEYWORDS[keyword[1]]}." if keyword and keyword[1] in _KEYWORDS else ""


def advise_on_syntax(text: str) -> str:
    """The same, for text that cannot be read."""
    bare = re.sub(r"""`[^`]*`|'[^']*'|"[^"]*\"""", "x", text)
    found = [advice for pattern, advice in _SYNTAX.items() if re.search(pattern, bare)]
    return "".join(f" {advice}" for advice in found[:3])
