import re
from pathlib import Path

import pytest

CORE = Path(__file__).parents[2] / "gstruct" / "_cython"


@pytest.mark.skipif(not CORE.exists(), reason="needs the source tree")
@pytest.mark.parametrize(
    "extension", ["common", "network", "regression", "sparse_network", "structured"]
)
def test_an_extension_includes_every_file_of_its_folder(extension):
    names = re.findall(r'include "(.+)"', (CORE / f"{extension}.pyx").read_text())
    included = {CORE / name for name in names if name.startswith(extension)}
    assert included == set((CORE / extension).rglob("*.pyx"))
