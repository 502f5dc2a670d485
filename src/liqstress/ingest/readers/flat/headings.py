"""What a table's headers and titles say beyond which column is which."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from rapidfuzz import fuzz

from liqstress.ingest.readers.flat.cells import Spelling
from liqstress.ingest.readers.flat.layout import Doubt, Layout, header_key
from liqstress.ingest.readers.flat.units import Stated, stated_in, states_a_scale

_LEAST_LIKENESS, _MOST_NAMED = 82, 8
_SMALL_WORDS = {"of", "the", "or", "in"}
UNIT_HEADERS = ("unit", "units", "scale", "amountsin")
# A title with one of these may mean only some of the columns, or be no unit at all.
_PARTICULAR = re.compile(
    r"(?i)\b(except|excl\w*|than|over|above|only|navs?|net assets?|aum|notionals?|cash|mtm|principal"
    r"|source|sector|(next|other|previous) (tab|sheet|page)"
    r"|(thousand|million|billion) (?!pounds|euro|dollars|gbp|eur|usd)[a-z]+)\b"
)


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
    lines = [" ".join(row) for row in titles if not any(row[2:]) and not _PARTICULAR.search(" ".join(row))]
    stated = [stated_in(line, "amount") for line in lines]
    factors, currencies = ({getattr(each, name) for each in stated} - {None} for name in ("factor", "currency"))
    factor, currency = (found.pop() if len(found) == 1 else None for found in (factors, currencies))
    return Stated(factor, currency)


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
        if not scaled and any(states_a_scale(cell, units) for cell in row):
            yield unapplied_scale(name)
            break
    spare = [header for at, header in enumerate(headers) if header and at not in positions.values()]
    absent = [field for field in layout.fields if field.name not in positions]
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


def unapplied_scale(name: str) -> Doubt:
    return Doubt(
        "doubtful_units",
        f"A title, note or column in {name} speaks of units such as thousands, millions or basis points, but does "
        "not show which columns it means. The numbers were not scaled.",
    )


def _likeness(header: str, known: str) -> float:
    """High for a misspelling, or for a name with words added or left out. Leg 1 is never like leg 2."""
    ours, theirs = (
        set(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())) - _SMALL_WORDS
        for text in (header, known)
    )
    numbers = [{word for word in words if word.isdigit()} for words in (ours, theirs)]
    if not ours or (all(numbers) and numbers[0].isdisjoint(numbers[1])):
        return 0
    spelt = fuzz.ratio(header_key(header), header_key(known))
    shared = len(ours & theirs) / len(ours | theirs)
    return max(spelt, _LEAST_LIKENESS + 15 * shared if ours <= theirs or theirs <= ours or shared >= 0.5 else 0)
