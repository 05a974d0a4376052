"""``import gstruct`` loads no model, and every way to reach one works in a new process."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import gstruct as gs
from gstruct._support._persistence import classes_by_kind
from gstruct._support._result import Result

ROOT = Path(__file__).parents[1]


def run(code, given=b""):
    done = subprocess.run([sys.executable, "-c", code], input=given, capture_output=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


LISTING = """
import json, sys
import gstruct as gs
found = {"dir": dir(gs), "rows": len(gs.datasets.load_birthwt()), "at_first": list(sys.modules)}
gs.sgl("bwt ~ lwt", gs.datasets.load_birthwt(), lam=1)
found["after_fit"], star = list(sys.modules), {}
exec("from gstruct import *", star)
print(json.dumps({**found, "star": list(star), "at_last": list(sys.modules)}))
"""


def test_names_are_listed_at_once_and_loaded_when_used():
    found = run(LISTING)
    assert [name for name in found["dir"] if name[0] != "_"] == sorted(gs.__all__)
    assert set(found["star"]) - {"__builtins__"} == set(gs.__all__)
    assert found["rows"] == 189
    assert not {"gstruct.formula", "gstruct.solvers", "gstruct.report"} & set(found["at_first"])
    assert not {"gstruct.networks", "gstruct.structured"} & set(found["after_fit"])
    heavy = {"matplotlib", "statsmodels", "sklearn", "networkx", "scipy.stats", "scipy.optimize"}
    assert not heavy & set(found["at_last"])


UNPICKLING = """
import json, pickle, pkgutil, sys
fit = pickle.load(sys.stdin.buffer)
import gstruct
from gstruct._support._persistence import _CLASSES
known = set(_CLASSES)
for module in pkgutil.walk_packages(gstruct.__path__, "gstruct."):
    if ".sklearn." not in module.name:
        __import__(module.name)
print(json.dumps([fit.objective, sorted(_CLASSES.keys() - known)]))
"""


def test_unpickling_finds_every_kind_of_class():
    fit = gs.sson(gs.datasets.make_structured_network(6, seed=0)[0], lam=0.3)
    assert run(UNPICKLING, pickle.dumps(fit)) == [fit.objective, []]


def test_every_kind_of_result_is_public():
    results = {cls for cls in classes_by_kind().values() if issubclass(cls, Result)}
    assert {cls.__name__ for cls in results} - set(gs.__all__) == set()


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'lasso'"):
        _ = gs.lasso
