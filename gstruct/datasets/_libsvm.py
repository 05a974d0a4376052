"""The LIBSVM regression sets that the papers expand into polynomials."""

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_flag, check_option
from gstruct.datasets._download import RemoteFile, locate

_JOC = "INFORMSJoC/2022.0012/aa73ff40f536c0c99916f2a12c80c13087ec7cb2/genUCIdatafun/UCIdataorg"
_SPARK_GBM = "zhengruifeng/SparkGBM/600ffe911864d746ec06940d98cd1232c4253bad/data"
_SUITE_LASSO = (
    "MatOpt/SuiteLasso/e575a0db34f3fbef9c7b499cd052a44e3075d88b/Util/genUCIdatafun/UCIdataorg"
)
FILES = {
    "abalone": RemoteFile(
        "abalone_scale",
        f"{_JOC}/abalone_scale.txt",
        "dce7a4ee34a1228f683ee4f3cc23d074b8f23718b24ba142e40db8ff99e3f6ce",
    ),
    "bodyfat": RemoteFile(
        "bodyfat_scale",
        f"{_SUITE_LASSO}/bodyfat_scale.txt",
        "0407ae0c51cde1680850bf912ab701cd68826059738f3637d5d97ece49799912",
    ),
    "housing": RemoteFile(
        "housing_scale",
        f"{_SPARK_GBM}/housing_scale",
        "bbacd2f526a038499717d5dc4b8895e6baf1e2351895b9360a84bcb31e104476",
    ),
    "mpg": RemoteFile(
        "mpg_scale",
        f"{_JOC}/mpg_scale.txt",
        "dd9073b664538a6fa6360476cd7fd7da7fabcae1eda118dd6064d688c9b9da59",
    ),
    "pyrim": RemoteFile(
        "pyrim_scale",
        f"{_JOC}/pyrim_scale.txt",
        "f72a09f4f4db09f020837f83a7253186e611dab32ef2bdf48c16ff6e671fded4",
    ),
    "triazines": RemoteFile(
        "triazines_scale",
        f"{_JOC}/triazines_scale.txt",
        "7cfeeccd5e2d5a40b9d34e8720be17e0e8fcb3243bbdc8737e437706a24cd2a4",
    ),
}


def fetch_libsvm(name: str, *, download: bool = True) -> tuple[Floats, Floats]:
    """One of six small regression sets, with features scaled to [-1, 1] by LIBSVM.

    The file is looked for in the folder that the environment variable ``GSTRUCT_DATA`` names,
    then in your cache folder, and is downloaded into the cache if it is in neither.

    Parameters
    ----------
    name : {"abalone", "bodyfat", "housing", "mpg", "pyrim", "triazines"}
        The data set. LIBSVM's own names, which end in ``_scale``, work too.
    download : bool
        If False, never use the network.

    Returns
    -------
    X : ndarray of shape (n, p)
        The features. A few are zero throughout: one in pyrim and two in triazines.
    y : ndarray of shape (n,)
        The response.

    Raises
    ------
    FileNotFoundError
        If the file is missing and cannot be downloaded. The message says what to put where.

    Examples
    --------
    >>> import gstruct as gs
    >>> try:
    ...     X, y = gs.datasets.fetch_libsvm("housing", download=False)
    ... except FileNotFoundError as error:
    ...     what_to_do = str(error)
    """
    short_name = name.removesuffix("_scale") if isinstance(name, str) else name
    file = FILES[check_option("name", short_name, list(FILES))]
    return _parse(locate(file, check_flag("download", download)).read_text("utf-8"))


def _parse(text: str) -> tuple[Floats, Floats]:
    """Read lines of ``y index:value ...``, where indices start at 1 and zeros are left out."""
    lines = [line.split() for line in text.splitlines() if line.strip()]
    rows = [dict(entry.split(":") for entry in line[1:]) for line in lines]
    n_features = max(int(index) for row in rows for index in row)
    X = np.array([[float(row.get(str(j + 1), 0)) for j in range(n_features)] for row in rows])
    return X, np.array([float(line[0]) for line in lines])
