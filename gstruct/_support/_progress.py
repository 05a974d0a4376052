"""A progress bar that shows only where someone is watching, and only for slow work."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gstruct._support._checks import check_flag

QUIET_SECONDS = 2.0


@contextmanager
def progress_bar(total: int, label: str, progress: bool | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar by a number of steps.

    ``progress=None`` shows the bar on a terminal or in a notebook once work has run a while.
    """
    if not (_is_watched() if progress is None else check_flag("progress", progress)):
        yield lambda steps: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, desc=label, leave=False, delay=0 if progress else QUIET_SECONDS) as bar:
        yield bar.update


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
