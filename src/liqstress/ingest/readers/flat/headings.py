"""What a table's headers and titles say beyond which column is which."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rapidfuzz import fuzz

from liqstress.ingest.readers.flat.cells import Spelling
from liqstress.ingest.readers.flat.layout import UNREAD, Doubt, Layout, also_named, header_key, header_words
from liqstress.ingest.readers.flat.units import CURRENCIES, Stated, stated_in, states_a_scale

_LEAST_LIKENESS, _MOST_NAMED = 82, 8
_SMALL_WORDS = {"of", "the", "or", "in"}
UNIT_HEADERS = ("unit", "units", "scale", "amountsin")
# A title's scale is applied only if no other words stand in its clause.
_GENERAL = set(
    "all amount amounts figures numbers values data funds swaps repos trades positions are is in of as at on x unit "
    "units stated shown given expressed reported unless otherwise nominal and monetary".split()
)
_CLAUSES = re.compile(r"[;:()\[\]|]|,(?!\d)| [-–] |\. (?=[A-Z])|\bas (?:at|of) .*")
# Nor is it if another clause may tie it to some columns, or to something else.
_PARTICULAR = re.compile(
    r"(?i)\b(except|excl\w*|than|over|above|only|navs?|net assets?|aum|notionals?|cash|mtm|principal|valuations?"
    r"|borrowing|mmfs?|holdings?|bonds?|gilts?|collateral|margins?|market value|source|sector"
    r"|(next|other|previous) (tab|sheet|page))\b"
)


class Headings(NamedTuple):
    """What a table's records are judged by. `open_units` are those of columns for which no scale is stated."""

    name: str
    layout: Layout
    open_units: Collection[str | None]
    unread: Mapping[str, tuple[str, str | None]] = {}  # A header, and the field that it names a second time.
    columns: Collection[str] = ()


def headings_of(
    name: str, layout: Layout, headers: Sequence[str], positions: Mapping[str, int], fixed: Mapping[str, Spelling]
) -> Headings:
    unscaled = (f for f in layout.fields if f.name in positions and fixed.get(f.name, Spelling()).scale == 1)
    spare = {field: headers[at] for field, at in positions.items() if field in UNREAD}
    unread = {field: (header[:60], also_named(header, layout, positions)) for field, header in spare.items()}
    return Headings(name, layout, {field.unit for field in unscaled}, unread, tuple(positions))


def with_units(
    fixed: Mapping[str, Spelling],
    layout: Layout,
    headers: Sequence[str],
    positions: Mapping[str, int],
    titles: Sequence[Sequence[str]] = (),
) -> dict[str, Spelling]:
    """Adds the scale and currency that each column's header states, or else the title."""
    spellings, title = dict(fixed), _title_units(titles)
    for field in layout.fields:
        if field.name in positions:
            own = stated_in(headers[positions[field.name]], field.unit, True)
            above = title if field.unit == "amount" else Stated()
            # "nav (GBP)" under a title in thousands is still in thousands.
            scale, currency = own.factor or above.factor or 1, own.currency or above.currency
            if scale != 1 or currency:
                spellings[field.name] = replace(fixed.get(field.name, Spelling()), scale=scale, currency=currency)
    return spellings


def _title_units(titles: Sequence[Sequence[str]]) -> Stated:
    """Those that hold for every amount. A row with cells over single columns is no title."""
    lines = [" ".join(row) for row in titles if not any(row[2:]) and _is_general("; ".join(row))]
    stated = [stated_in(line, "amount") for line in lines]
    factors, currencies = ({getattr(each, name) for each in stated} - {None} for name in ("factor", "currency"))
    factor, currency = (found.pop() if len(found) == 1 else None for found in (factors, currencies))
    return Stated(factor, currency)


def _is_general(title: str) -> bool:
    clauses = (stated_in(clause, "amount") for clause in _CLAUSES.split(title))
    words = {word.upper() for each in clauses if each.factor for word in each.rest if not word.isdigit()}
    return all(word.lower() in _GENERAL or word in CURRENCIES for word in words) and not _PARTICULAR.search(title)


def heading_doubts(
    name: str,
    layout: Layout,
    headers: Sequence[str],
    positions: Mapping[str, int],
    titles: Sequence[Sequence[str]] = (),
) -> Iterator[Doubt]:
    units = {field.unit for field in layout.fields if field.name in positions}
    applied = _title_units(titles).factor
    for row in titles:
        scaled = applied and _title_units([row]).factor
        if not scaled and any(states_a_scale(cell, units) for cell in (*row, " ".join(row))):
            yield unapplied_scale(name)
            break
    spare = [header for at, header in enumerate(headers) if header and at not in positions.values()]
    if UNREAD[-1] in positions:
        named = f"'{headers[positions[UNREAD[0]]][:60]}' and {len(UNREAD) - 1} or more others"
        yield Doubt("unread_column", f"{name} has more columns that are not understood than are looked into: {named}.")
    absent = [field for field in layout.fields if field.name not in positions and not field.rare]
    near = [(-100.0, f"'{header}' (perhaps the units)") for header in spare if header_key(header) in UNIT_HEADERS]
    for header in spare if absent else ():
        likeness, field = max(
            ((_likeness(header, known), each.name) for each in absent for known in (each.name, *each.aliases)),
            key=lambda pair: pair[0],
        )
        if likeness >= _LEAST_LIKENESS:
            near.append((-likeness, f"'{header[:60]}' (perhaps {field})"))
    if near:
        named = ", ".join(text for _, text in sorted(near)[:_MOST_NAMED])
        more = f" and {len(near) - _MOST_NAMED} more" if len(near) > _MOST_NAMED else ""
        yield Doubt("unused_column", f"{name} has columns that were not used: {named}{more}.")


def names_a_scale(header: str) -> bool:
    words = header_words(header)
    others = {"period", "frequency", "tenor", "term", "time", "measure", "quantity", "price", "per"}
    return header_key(header) in UNIT_HEADERS or (bool(words & {"unit", "units", "scale"}) and not words & others)


def unapplied_scale(name: str) -> Doubt:
    return Doubt(
        "doubtful_units",
        f"A title, note or column in {name} speaks of units such as thousands, millions or basis points, but does "
        "not show which columns it means. The numbers were not scaled.",
    )


def _likeness(header: str, known: str) -> float:
    """High for a misspelling, or for a name with words added or left out. Leg 1 is never like leg 2."""
    ours, theirs = (header_words(text) - _SMALL_WORDS for text in (header, known))
    numbers = [{word for word in words if word.isdigit()} for words in (ours, theirs)]
    if ours == numbers[0] or (all(numbers) and numbers[0].isdisjoint(numbers[1])):
        return 0
    spelt = fuzz.ratio(header_key(header), header_key(known))
    shared = len(ours & theirs) / len(ours | theirs)
    return max(spelt, _LEAST_LIKENESS + 15 * shared if ours <= theirs or theirs <= ours or shared >= 0.5 else 0)
