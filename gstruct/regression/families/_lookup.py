"""From ``family=`` and ``loss=`` to what they name."""

from collections.abc import Mapping
from typing import Any

from gstruct._support._checks import check_number, check_option
from gstruct.regression.families._base import Family
from gstruct.regression.families._binomial import Binomial
from gstruct.regression.families._cox import Cox
from gstruct.regression.families._gamma import Gamma
from gstruct.regression.families._gaussian import Gaussian, SquareRoot
from gstruct.regression.families._huber import Huber
from gstruct.regression.families._multinomial import Multinomial
from gstruct.regression.families._negative_binomial import NegativeBinomial
from gstruct.regression.families._poisson import Poisson

FAMILIES: dict[str, Family] = {
    each.name: each
    for each in (
        Gaussian(),
        Binomial(),
        Poisson(),
        Multinomial(),
        Cox(),
        NegativeBinomial(),
        Gamma(),
        Huber(),
    )
}


def resolve_family(family: Any) -> Family:
    """From its name, or from statsmodels' class or object."""
    if isinstance(family, Family):
        return family
    kind = family if isinstance(family, type) else type(family)
    if not kind.__module__.startswith("statsmodels"):
        name = family.lower() if isinstance(family, str) else family
        return FAMILIES[check_option("family", name, list(FAMILIES))]
    found = FAMILIES[check_option("family", kind.__name__.lower(), list(FAMILIES))]
    link = found.link if family is kind else type(family.link).__name__.lower()
    if link != found.link:
        raise ValueError(
            f"The {found.name} family is supported only with its {found.link} link; got {link}."
        )
    return found.given(family.alpha) if family is not kind and hasattr(family, "alpha") else found


def give_parameters(family: Family, options: Mapping[str, Any]) -> Family:
    """With the dispersion or threshold that the call gave, if it gave one."""
    for name in ("dispersion", "threshold"):
        if options[name] is None:
            continue
        if name != family.parameter:
            owners = [repr(each.name) for each in FAMILIES.values() if each.parameter == name]
            raise ValueError(
                f"{name}= needs family={' or '.join(owners)}; the family is {family.name!r}."
            )
        family = family.given(check_number(name, options[name], strict=True))
    return family


def resolve_square_root(family: Any) -> Family:
    if (found := resolve_family(family)) != Gaussian():
        raise ValueError(
            f"The square-root loss is for a Gaussian response only. For family={found.name!r}, use "
            "sgl or cv_sgl."
        )
    return SquareRoot()


def family_for_classes(count: int) -> Family:
    """For a classifier, which must take a class however rare it is."""
    return Multinomial(takes_lone_cases=True) if count > 2 else Binomial()


def resolve_score(loss: Any, family: Family) -> str:
    """The name of one of the family's scores."""
    if loss is None:
        return family.default_score
    owners = {name: each.name for each in reversed(FAMILIES.values()) for name in each.scores}
    name = check_option("loss", loss, list(owners | family.scores))
    if name not in family.scores:
        *others, last = map(repr, family.scores)
        raise ValueError(
            f"loss={name!r} needs family={owners[name]!r}. For a {family.name} response use "
            f"{', '.join(others)} or {last}."
        )
    return name
