"""The WebKB pages of four computer science departments."""

import numpy as np
import pandas as pd

from gstruct._support._checks import check_flag, check_option
from gstruct.datasets._download import RemoteFile, locate

_FOLDER = "y3nk0/Graph-Based-TC/0f4f69fb844276cb3c94fa2de242de10b0d1972f/example/data"
FILES = {
    subset: RemoteFile(f"webkb-{subset}-stemmed.txt", f"{_FOLDER}/webkb-{subset}-stemmed.txt", sha)
    for subset, sha in [
        ("train", "bcfab4aaab816ce289409b0ad7926f8a3c21bc4cd78dbfec1a2f394717db1f0d"),
        ("test", "2ecc8135835fa2151080488524eaeda757e254160a93d21eac951b13357a0df9"),
    ]
}
CLASSES = ["student", "faculty", "course", "project"]


def fetch_webkb(subset: str = "all", *, download: bool = True) -> tuple[pd.DataFrame, pd.Series]:
    """Term counts of the WebKB university webpages, in four classes.

    The files (4 MB) are looked for in the folder that the environment variable ``GSTRUCT_DATA``
    names, then in your cache folder, and are downloaded into the cache if they are in neither.

    Parameters
    ----------
    subset : {"all", "train", "test"}
        The 2,803 training pages, the 1,396 test pages, or both in that order.
    download : bool
        If False, never use the network.

    Returns
    -------
    counts : DataFrame
        One row per page and one column per word stem, in alphabetical order. A few pages have
        no words.
    classes : Series
        Each page's class: student, faculty, course or project, as a categorical in that order.

    Raises
    ------
    FileNotFoundError
        If a file is missing and cannot be downloaded. The message says what to put where.

    Notes
    -----
    Collected by the CMU WebKB project (Craven et al., 1998) and stemmed by Ana Cardoso-Cachopo.

    Examples
    --------
    >>> import gstruct as gs
    >>> try:
    ...     counts, classes = gs.datasets.fetch_webkb("test", download=False)
    ... except FileNotFoundError as error:
    ...     what_to_do = str(error)
    """
    subset = check_option("subset", subset, ["all", *FILES])
    download = check_flag("download", download)
    paths = [locate(FILES[part], download) for part in FILES if subset in (part, "all")]
    pages = [line.split() for path in paths for line in path.read_text("utf-8").splitlines()]
    labels = pd.Categorical([page[0] for page in pages], categories=CLASSES)
    return _count_terms([page[1:] for page in pages]), pd.Series(labels, name="class")


def _count_terms(pages: list[list[str]]) -> pd.DataFrame:
    columns, terms = pd.factorize(pd.Series([term for page in pages for term in page]), sort=True)
    rows = np.repeat(np.arange(len(pages)), [len(page) for page in pages])
    counts = np.zeros((len(pages), len(terms)), dtype=np.int32)
    np.add.at(counts, (rows, columns), 1)
    return pd.DataFrame(counts, columns=terms, copy=False)
