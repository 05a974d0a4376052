import doctest
import importlib
import inspect
import pkgutil
import re

import matplotlib.pyplot as plt
import pytest

import gstruct as gs

MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(gs.__path__, "gstruct.")
    if "._cython" not in module.name
]
EXAMPLES = [
    test for module in MODULES for test in doctest.DocTestFinder().find(module) if test.examples
]


def public_objects():
    for module in (gs, *(module for module in MODULES if "._" not in module.__name__)):
        for name in getattr(module, "__all__", ()):
            if not inspect.ismodule(getattr(module, name)):
                yield f"{module.__name__}.{name}", getattr(module, name)


def results(base=gs._support._result.Result):
    """Every kind of result, whether or not its class is exported."""
    for kind in base.__subclasses__():
        if kind.__module__.startswith("gstruct."):
            yield kind.__name__, kind
            yield from results(kind)


def public_members():
    for owner, kind in {**dict(public_objects()), **dict(results())}.items():
        for name, member in inspect.getmembers(kind) if inspect.isclass(kind) else ():
            is_code = inspect.isfunction(member) or inspect.isdatadescriptor(member)
            home = getattr(getattr(member, "fget", member), "__module__", "")
            if is_code and not name.startswith("_") and home.startswith("gstruct"):
                yield f"{owner}.{name}", member


def has_example(item):
    return bool(re.search(r"^Examples\n-{8}\n.*>>> ", inspect.getdoc(item) or "", re.M | re.S))


@pytest.mark.parametrize("test", EXAMPLES, ids=lambda test: test.name)
def test_an_example_prints_what_it_shows(test, without_data):
    # A reader has none of the module's own names.
    test.globs = {"__name__": "__main__"}
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    plt.close("all")
    assert not outcome.failed, "".join(report)


def test_every_public_name_has_an_example():
    assert [name for name, item in public_objects() if not has_example(item)] == []


def list_described(function):
    """Its own parameters, and those of the function that its ``**options`` entry points to."""
    text = inspect.getdoc(function)
    entries = re.findall(r"^\**(\w+(?:,\s+\**\w+)*)(?: :.*)?$", text, re.M)
    described = {"options", *re.findall(r"\w+", " ".join(entries))}
    if other := re.search(r"^\*\*options\n.*?`(\w+)`", text, re.M):
        described |= list_described(getattr(gs, other[1]))
    return described


def test_every_public_function_describes_its_parameters():
    missing = [
        (name, parameter)
        for name, item in public_objects()
        if inspect.isfunction(item)
        for parameter in inspect.signature(item).parameters.keys() - list_described(item)
    ]
    assert missing == []


def test_every_public_member_is_described_and_every_method_has_an_example():
    members = dict(public_members())
    assert {"NetworkCV.fold_losses", "RegressionFit.predict"} <= set(members)
    assert [name for name, item in members.items() if not inspect.getdoc(item)] == []
    methods = {name: item for name, item in members.items() if inspect.isfunction(item)}
    assert [name for name, item in methods.items() if not has_example(item)] == []
