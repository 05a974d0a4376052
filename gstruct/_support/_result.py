"""What every result can do: be saved, be loaded, and give up its rows."""

import hashlib
import os
import pickle
from typing import TYPE_CHECKING, Any, Self

from gstruct._support._checks import check_flag
from gstruct._support._files import read_pickle, write_pickle
from gstruct._support._persistence import Persistent
from gstruct._support._pointers import point_from


class Result(Persistent):
    """The base of every result. One that holds rows overrides ``_without_data``."""

    def save(self, path: str | os.PathLike[str], *, remove_data: bool = False) -> None:
        """Write the result to a file, which `load` opens in this and every later version.

        A file of that name is replaced only once the new one is complete.

        Parameters
        ----------
        path : str or path
            The file's name.
        remove_data : bool
            Leave the training rows out of the file. This result keeps them.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import gstruct as gs
        >>> fit = gs.sgl("bwt ~ lwt + smoke", gs.datasets.load_birthwt(), lam=10)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(pathlib.Path(folder, "fit.pkl"), remove_data=True)
        """
        write_pickle(self._without_data() if check_flag("remove_data", remove_data) else self, path)

    def remove_data(self) -> None:
        """Drop everything that has a value per training row, in place.

        Estimates, tables, summaries, plots and predictions for new rows remain. Other results,
        such as the path that this fit came from, keep their rows.

        Examples
        --------
        >>> import gstruct as gs
        >>> births = gs.datasets.load_birthwt()
        >>> fit = gs.sgl("bwt ~ lwt + smoke", births, lam=10)
        >>> fit.remove_data()
        >>> len(fit.predict(births.head(3)))
        3
        """
        # A fresh copy has the fields and none of the cached properties.
        object.__setattr__(self, "__dict__", vars(self._without_data().__copy__()))

    if not TYPE_CHECKING:  # or a type checker would accept every misspelt name

        def __getattr__(self, name: str) -> Any:
            advice = None if hasattr(type(self), name) else point_from(type(self), name)
            if advice is None:
                return object.__getattribute__(self, name)  # fails again, for its own reason
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}. {advice}")

    def __dask_tokenize__(self) -> str:
        """Dask names a task by its contents, and cannot read a solver that a result has cached."""
        return hashlib.blake2b(pickle.dumps(self)).hexdigest()

    def _without_data(self) -> Self:
        """A result like this one that holds no rows. It must not change what others share."""
        return self


def load(path: str | os.PathLike[str]) -> Any:
    """Open a result that ``save`` wrote, in this or any earlier version.

    .. warning:: The file is a pickle, and opening a pickle can run any code. Load only files
       that you trust.

    Parameters
    ----------
    path : str or path
        The file's name.

    Returns
    -------
    result
        Of the kind that was saved.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, holds no result, or is from a newer gstruct.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import gstruct as gs
    >>> fit = gs.sgl("bwt ~ lwt + smoke", gs.datasets.load_birthwt(), lam=10)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(pathlib.Path(folder, "fit.pkl"))
    ...     gs.load(pathlib.Path(folder, "fit.pkl")).params.equals(fit.params)
    True
    """
    return read_pickle(path)
