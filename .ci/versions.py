"""Test the installed wheel with old and new libraries, and on each Python that the machine has.

`make test-versions` runs this; docs/installing.md describes it.
"""

import argparse
import filecmp
import functools
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from build_wheel import ROOT, build_wheel
from packaging.specifiers import SpecifierSet
from packaging.version import Version

CONFIG = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = CONFIG["project"]
NEWEST = [
    *PROJECT["dependencies"],
    *(each for extra in PROJECT["optional-dependencies"].values() for each in extra),
]
OLDEST = [
    *(requirement.replace(">=", "==") for requirement in NEWEST),
    "pyparsing<3.3",  # later ones warn of how the oldest matplotlib calls them
]
# Mid-2025: NumPy 2 beside pandas 2, which warns of all that pandas 3 changes.
BETWEEN = [
    *NEWEST,
    "dask==2025.7.*",
    "matplotlib==3.10.*",
    "networkx==3.4.*",
    "numpy==2.2.*",
    "pandas==2.3.*",
    "pyarrow==20.*",
    "python-dateutil==2.9.*",
    "scikit-learn==1.7.*",
    "scipy==1.15.*",
    "statsmodels==0.14.*",
]

BUILD_INPUTS = ["gstruct", "data", "LICENSE", "README.md", "pyproject.toml", "setup.py"]
# All but the package itself, so that the tests can import only the installed one.
NOT_FOR_TESTS = shutil.ignore_patterns(
    "gstruct", "build", "dist", ".*", "*.egg-info", "__pycache__"
)


def find_pythons() -> dict[str, Path]:
    """By version, oldest first: this one, the system's and pyenv's, if they are supported."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    places = [Path(sys.executable), Path("/usr/bin/python3"), *pyenv.glob("versions/*/bin/python3")]
    found = {version_of(python): python.resolve() for python in places if python.exists()}
    supported = SpecifierSet(PROJECT["requires-python"]).filter(found)
    return {version: found[version] for version in sorted(supported, key=Version)}


def version_of(python: Path) -> str:
    code = "import sys; print('.'.join(map(str, sys.version_info[:3])))"
    return subprocess.check_output([python, "-c", code], text=True).strip()


def choose_environments(wanted: list[str]) -> dict[str, tuple[Path, list[str]]]:
    """Each one's Python and requirements. "3.12" picks every 3.12.x."""
    pythons = find_pythons()
    first = next(iter(pythons.values()))
    known = {"oldest": (first, OLDEST), "between": (first, BETWEEN)}
    known |= {version: (python, NEWEST) for version, python in pythons.items()}
    chosen = {}
    for word in wanted or known:
        names = [name for name in known if f"{name}.".startswith(f"{word}.")]
        if not names:
            sys.exit(f"There is no environment {word!r}. This machine has: {' '.join(known)}")
        chosen |= {name: known[name] for name in names}
    return chosen


def uv(*arguments: Path | str) -> None:
    subprocess.run([sys.executable, "-m", "uv", "--quiet", *arguments], check=True)


def prepare(environment: Path, base: Path, requirements: list[str]) -> Path:
    """Make or update an environment, install the wheel in it, and return its Python."""
    python = environment / "bin" / "python"
    if python.resolve() != base:
        uv("venv", "--clear", "--python", base, environment)
    uv("pip", "install", "--python", python, *requirements)
    wheel = own_wheel()
    series = version_of(python).split(".")[:2]
    if "-abi3-" not in wheel.name and series != list(platform.python_version_tuple()[:2]):
        uv("pip", "install", "--python", python, *CONFIG["build-system"]["requires"])
        print("Building a wheel for this Python, which takes minutes the first time", flush=True)
        wheel = build_wheel(python, mirror_sources(environment / "source"))
    uv("pip", "install", "--python", python, "--reinstall", "--no-deps", "--no-cache", wheel)
    return python


@functools.cache
def own_wheel() -> Path:
    return build_wheel()


def mirror_sources(mirror: Path) -> Path:
    """A copy with a build folder of its own. Unchanged files keep their times, to spare work."""
    sources = files_to_build(ROOT)
    for name in files_to_build(mirror) - sources:
        (mirror / name).unlink()
    for name in sources:
        copy = mirror / name
        if not copy.exists() or not filecmp.cmp(ROOT / name, copy, shallow=False):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(ROOT / name, copy)
    return mirror


def files_to_build(root: Path) -> set[Path]:
    paths = [path for name in BUILD_INPUTS for path in (root / name, *(root / name).rglob("*"))]
    files = [path for path in paths if path.is_file() and path.suffix not in (".so", ".pyc")]
    return {file.relative_to(root) for file in files}


def run_tests(python: Path, arguments: list[str]) -> bool:
    variables = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    variables.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory(prefix="gstruct-tests-") as folder:
        shutil.copytree(ROOT, folder, ignore=NOT_FOR_TESTS, dirs_exist_ok=True)
        command = [python, "-m", "pytest", "--numprocesses=auto", "--quiet", *arguments]
        return subprocess.run(command, cwd=folder, env=variables).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the environments are kept")
    parser.add_argument("--environments", default="", help="names with spaces between; or all")
    options, for_pytest = parser.parse_known_args()
    passed = {}
    for name, (base, requirements) in choose_environments(options.environments.split()).items():
        print(f"== {name}, on Python {version_of(base)}", flush=True)
        python = prepare(options.folder.expanduser().resolve() / name, base, requirements)
        passed[name] = run_tests(python, for_pytest)
    for name, has_passed in passed.items():
        print(f"{name}: {'passed' if has_passed else 'FAILED'}")
    sys.exit(0 if all(passed.values()) else 1)


if __name__ == "__main__":
    main()
