"""What was released must keep working: later versions may only add to it."""

import pytest

from tests.saved.interface import describe, extends, list_broken, read_record


@pytest.mark.filterwarnings("ignore:The best lam")
def test_every_released_name_and_argument_is_still_there():
    released = read_record()
    assert {"gstruct.sgl", "<network.fit>.precision", "<var.fit>.forecast"} <= set(released)
    assert list_broken(describe(), released) == []


@pytest.mark.parametrize(
    ("new", "allowed"),
    [
        ("(a, b=1, d=3, *, e=4, c=2, **options)", True),
        ("(a, b=1)", False),
        ("(a, b=0, *, c=2)", False),
        ("(a, d=3, b=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, b=1, *, c=2, d)", False),
        ("", False),
    ],
)
def test_only_additions_pass(new, allowed):
    assert extends(new, "(a, b=1, *, c=2)") == allowed
