"""Compile the Cython core.

Two environment variables change the build: GSTRUCT_BOUNDSCHECK=1 checks every index into a
memory view, and GSTRUCT_NATIVE=1 tunes the code for this processor alone.
"""

import multiprocessing
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

CHECKED = os.environ.get("GSTRUCT_BOUNDSCHECK") == "1"
NATIVE = os.environ.get("GSTRUCT_NATIVE") == "1"

# Cython's memory-view support is compiled once, into this module, instead of into every one.
SHARED_MODULE = "gstruct._cython._shared"

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}


def compiler_flags() -> list[str]:
    if sys.platform == "win32":
        return ["/O2"]
    flags = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
    return [*flags, "-march=native"] if NATIVE else flags


def extensions() -> list[Extension]:
    sources = {
        ".".join(path.with_suffix("").parts): path.as_posix()
        for path in sorted(Path("gstruct/_cython").rglob("*.pyx"))
    }
    sources[SHARED_MODULE] = "gstruct/_cython/_shared.c"
    return [
        Extension(name, [source], extra_compile_args=compiler_flags())
        for name, source in sources.items()
    ]


setup(
    # The bundled tables live in data/ and install inside the package.
    packages=[*find_packages(include=["gstruct", "gstruct.*"]), "gstruct.datasets._files"],
    package_dir={"gstruct.datasets._files": "data"},
    package_data={
        "gstruct": ["py.typed"],
        "": ["*.pyi"],
        "gstruct.datasets._files": ["*.csv", "*.csv.gz", "*.md"],
    },
    ext_modules=cythonize(
        extensions(),
        compiler_directives=DIRECTIVES,
        # Workers that are not forked would run this script again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
        shared_utility_qualified_name=SHARED_MODULE,
        # A folder per mode, so that flipping the switch regenerates the C.
        build_dir="build/checked" if CHECKED else "build/unchecked",
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
