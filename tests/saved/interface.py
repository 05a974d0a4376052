"""Record the public names and signatures for a release: ``python tests/saved/interface.py``.

An entry that exists is only ever extended, since it stands for what users' code may call.
"""

import dataclasses
import inspect
from pathlib import Path

import gstruct as gs
import gstruct.sklearn
from gstruct._support._persistence import _CLASSES
from gstruct._support._result import Result

RECORD = Path(__file__).with_name("interface.txt")


def spell(function):
    """The signature without its annotations."""
    given = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in given]))


def describe_class(owner, cls):
    members = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("gstruct"):
            fields = dataclasses.fields(base) if dataclasses.is_dataclass(base) else ()
            members |= dict.fromkeys(field.name for field in fields) | vars(base)
    if cls.__module__.startswith("gstruct.sklearn"):
        fitted = cls().fit([[k, k % 3] for k in range(10)], [0, 0, 1, 0, 0, 1, 1, 0, 1, 1])
        members |= dict.fromkeys(name for name in vars(fitted) if name.endswith("_"))
    for name, member in members.items():
        is_public = name in ("__len__", "__iter__", "__getitem__") or not name.startswith("_")
        if is_public and not name.endswith("_request"):  # scikit-learn adds those
            yield f"{owner}.{name}", spell(member) if inspect.isfunction(member) else ""


def describe():
    """Each name's signature, or "" if it has none. A result is known by its saved kind."""
    found = {}
    for module in (gs, gs.datasets, gstruct.sklearn):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            is_built = inspect.isclass(item) and not issubclass(item, Result | Warning)
            found[path] = spell(item) if is_built or inspect.isfunction(item) else ""
            found.update(describe_class(path, item) if is_built else ())
    for kind, cls in _CLASSES.items():
        if issubclass(cls, Result):
            found.update(describe_class(f"<{kind}>", cls))
    return found


def read_record():
    """A line holds an owner, and then one member with its signature or several without."""
    entries = {}
    for line in RECORD.read_text().splitlines():
        owner, _, members = line.partition(" ")
        names, bracket, rest = members.partition("(")
        entries |= {f"{owner}.{name}": bracket + rest for name in names.split()}
    return entries


def write_record(entries):
    lines, plain = [], {}
    for path, signature in sorted(entries.items()):
        owner, _, name = path.rpartition(".")
        if signature:
            lines.append(f"{owner} {name}{signature}\n")
        else:
            plain.setdefault(owner, []).append(name)
    lines += [f"{owner} {' '.join(names)}\n" for owner, names in plain.items()]
    RECORD.write_text("".join(sorted(lines)))


def extends(new, old):
    """Whether every call that the old signature took means the same under the new one."""
    if not (new and old):
        return new == old
    now, before = (inspect.signature(eval(f"lambda {s[1:-1]}: 0")).parameters for s in (new, old))
    ordered = [name for name, each in before.items() if each.kind == each.POSITIONAL_OR_KEYWORD]
    added = [each for name, each in now.items() if name not in before]
    return (
        all(now.get(name) == each for name, each in before.items())
        and list(now)[: len(ordered)] == ordered
        and all(each.default is not each.empty or each.kind == each.VAR_KEYWORD for each in added)
    )


def list_broken(current, released):
    return [k for k, old in released.items() if k not in current or not extends(current[k], old)]


if __name__ == "__main__":
    current = describe()
    if RECORD.exists() and (broken := list_broken(current, read_record())):
        raise SystemExit(f"These were released, and must keep working: {', '.join(broken)}")
    write_record(current)
