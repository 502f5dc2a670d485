"""Finds funds, managers and scenarios by whichever name liqstress prints for them."""

from collections.abc import Iterable

import pandas as pd

from liqstress.errors import InputError, unknown
from liqstress.validation import shock_named, spelt_plainly


def leis_named(kind: str, given: object, leis: Iterable[str | None], names: Iterable[str | None]) -> list[str]:
    """Those with that LEI or, failing that, that name."""
    known = pd.DataFrame({"lei": list(leis), "name": list(names)}, dtype=object).dropna(subset="lei").drop_duplicates()
    for column in known:
        if len(found := known["lei"][known[column].map(spelt_plainly, "ignore") == spelt_plainly(given)]):
            return list(found.unique())
    raise unknown(kind, given, [*known["lei"], *known["name"].dropna()])


def lei_named(kind: str, given: object, leis: Iterable[str | None], names: Iterable[str | None]) -> str:
    first, *others = leis_named(kind, given, leis, names)
    if others:
        raise InputError(f"Several {kind}s are called '{given}'. Give one's LEI: {', '.join([first, *others])}.")
    return first


def scenarios_named(given: object, known: pd.DataFrame) -> list[str]:
    """By name, by family such as irrbb-2016, or by the size of a parallel shock. `known` has scenario and shock_bp."""
    known, text = known.drop_duplicates("scenario"), spelt_plainly(given)
    names = known["scenario"].map(spelt_plainly)
    is_meant = (names == text) | (names.str.partition("/")[0] == text) | (known["shock_bp"] == shock_named(given))
    if not is_meant.any():
        raise unknown("scenario", given, known["scenario"])
    return known["scenario"][is_meant].tolist()
