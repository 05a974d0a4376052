"""Build a wheel into dist/, from the extensions that are already compiled where they are fresh."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BACKEND = "from setuptools import build_meta; print(build_meta.build_wheel('dist'))"


def build_wheel(python: Path | str = sys.executable, source: Path = ROOT) -> Path:
    """``python`` must have the build requirements. The log is shown only on failure."""
    drop_leftovers(source)
    done = subprocess.run(
        [python, "-c", BACKEND],
        cwd=source,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode != 0:
        sys.exit(done.stdout)
    return source / "dist" / done.stdout.split()[-1]


def drop_leftovers(source: Path) -> None:
    """setuptools packs all that it finds in build/lib, even modules that have since gone."""
    for library in source.glob("build/lib*"):
        for file in [file for file in library.rglob("*") if file.is_file()]:
            module = file.name.split(".")[0]
            pyx = source / file.parent.relative_to(library) / f"{module}.pyx"
            has_source = pyx.exists() or module == "_shared"  # which setup.py generates
            if not (file.suffix == ".so" and has_source):
                file.unlink()


if __name__ == "__main__":
    print(f"Built {build_wheel().relative_to(ROOT)}")
