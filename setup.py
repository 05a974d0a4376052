"""Compile the Cython core.

Two environment variables change the build: GSTRUCT_BOUNDSCHECK=1 checks every index into a
memory view, and GSTRUCT_NATIVE=1 tunes the code for this processor alone.

Each Python gets its own wheel. Under the stable ABI, calls from Cython into Python cost more, which
slows the paths of small regressions by several percent.
"""

import os
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

CHECKED = os.environ.get("GSTRUCT_BOUNDSCHECK") == "1"
NATIVE = os.environ.get("GSTRUCT_NATIVE") == "1"

CORE = Path("gstruct/_cython")
# Cython's memory-view support is compiled once, into this module, instead of into every one.
SHARED_MODULE = "gstruct._cython._shared"
# Collecting garbage would take a third of Cython's time.
RUN_CYTHON = "import gc, runpy; gc.disable(); runpy.run_module('cython', run_name='__main__')"

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    # These two shrink the C that is generated for Python calls, which no hot loop makes.
    "binding": False,
    "optimize.unpack_method_calls": False,
}


def compiler_flags() -> list[str]:
    if sys.platform == "win32":
        return ["/O2"]
    flags = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-DCYTHON_USE_DICT_VERSIONS=0"]
    return [*flags, "-march=native"] if NATIVE else flags


def extensions() -> list[Extension]:
    """One for each .pyx file at the top of the core, which includes the files of its folder."""
    found = []
    for source in sorted(CORE.glob("*.pyx")):
        included = [*source.with_suffix("").rglob("*.pyx"), *CORE.glob("common/*.pyx")]
        depends = [path.as_posix() for path in [*included, CORE / "common.pxd"]]
        name = f"gstruct._cython.{source.stem}"
        found.append(Extension(name, [source.as_posix()], depends=depends))
    return [*found, Extension(SHARED_MODULE, [])]


class BuildCore(build_ext):
    """Translates and compiles the extensions that are out of date, one to a processor."""

    def build_extensions(self) -> None:
        # Every extension depends on this file, so a change of settings rebuilds them all.
        self.settings = Path(self.build_temp, "settings.txt")
        text = repr([DIRECTIVES, compiler_flags()])
        if not self.settings.exists() or self.settings.read_text() != text:
            self.settings.parent.mkdir(parents=True, exist_ok=True)
            self.settings.write_text(text)
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        inputs = [*extension.sources, *extension.depends, self.settings]
        if not (self.force or newer_group(inputs, self.get_ext_fullpath(extension.name))):
            return
        print(f"Compiling {extension.name}\n", end="", flush=True)  # one write: threads share it
        extension.sources = [self.translate(extension)]
        extension.extra_compile_args = compiler_flags()
        if extension.name == SHARED_MODULE and sys.platform != "win32":
            extension.extra_compile_args.append("-O1")  # it holds no loop worth a slower build
        super().build_extension(extension)

    def translate(self, extension: Extension) -> str:
        """Write the extension's C file. Cython is not thread-safe, so it gets its own process."""
        c_file = os.path.join(self.build_temp, extension.name.rpartition(".")[2] + ".c")
        command = [sys.executable, "-c", RUN_CYTHON]
        if extension.name == SHARED_MODULE:
            command += ["--generate-shared", c_file]
        else:
            command += [f"-X{name}={value}" for name, value in DIRECTIVES.items()]
            command += ["--shared", SHARED_MODULE, "-o", c_file, *extension.sources]
        subprocess.run(command, check=True)
        return c_file


setup(
    # The bundled tables live in data/ and install inside the package.
    packages=[*find_packages(include=["gstruct", "gstruct.*"]), "gstruct.datasets._files"],
    package_dir={"gstruct.datasets._files": "data"},
    package_data={
        "gstruct": ["py.typed"],
        "": ["*.pyi"],
        "gstruct.datasets._files": ["*.csv", "*.csv.gz", "*.md"],
    },
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildCore},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
