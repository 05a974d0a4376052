"""Where the large data sets are found."""

import os
from pathlib import Path


def data_file(name: str) -> Path:
    folder = os.environ.get("GSTRUCT_DATA")
    if not folder or not (Path(folder) / name).is_file():
        raise FileNotFoundError(f"{name} is not in the folder that GSTRUCT_DATA names.")
    return Path(folder) / name
