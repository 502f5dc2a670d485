"""What a spreadsheet or a hand has done to cells: ruined ids, other units, other currencies."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Flags
from liqstress.ingest.readers.flat.asides import trailer_count, without_asides
from liqstress.ingest.readers.flat.cells import READABLE, UNREADABLE, Evidence
from liqstress.ingest.readers.flat.dates import has_eves
from liqstress.ingest.readers.flat.headings import Headings, unapplied_scale
from liqstress.ingest.readers.flat.layout import Doubt, Field, Layout
from liqstress.ingest.readers.flat.units import CURRENCIES, states_a_scale
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.review import codes
from liqstress.ingest.review.records import Records, first_given, mapped

EXPONENT = r"^[0-9](?:[.,][0-9]+[eE][+]?|[eE][+])[0-9]+$"
# A spreadsheet keeps 15 digits, and no LEI ends in 00.
_RUINED = {"id": EXPONENT, "lei": EXPONENT + r"|^[1-9][0-9]{14}00000$"}
_NOTHING = r"(?i)^(?:[0.,]+|false|no?)$"


def is_ruined(cells: pa.Array | pa.ChunkedArray, unit: str) -> Flags:
    return np.asarray(pc.match_substring_regex(cells, _RUINED[unit]).fill_null(False))


def screened(raw: pa.Table, headings: Headings) -> tuple[pa.Table, list[Doubt], list[int | None]]:
    """The batch less its totals and notes, what it says against its file, and the count in each row taken out."""
    name, layout, units = headings.name, headings.layout, headings.open_units
    raw, asides = without_asides(raw, layout)
    doubts = [unapplied_scale(name)] if any(states_a_scale(text, units) for row in asides for text in row) else []
    for field in layout.fields:
        if field.unit in _RUINED and is_ruined(raw[field.name], field.unit).any():
            detail = f"{name} has ids in {field.name} that a spreadsheet has turned into numbers, losing digits."
            doubts.append(Doubt("damaged_ids", detail))
        elif field.kind == "date" and has_eves(raw[field.name]):
            detail = (
                f"{name} has dates in {field.name} at 21:00, 22:00 or 23:00 UTC, each read as its day in UTC. "
                "If they are midnight in another zone, that is a day early: deliver them as dates."
            )
            doubts.append(Doubt("date_may_be_early", detail))
    return raw, [*doubts, *_unread_columns(raw, headings)], list(map(trailer_count, asides))


def _unread_columns(raw: pa.Table, headings: Headings) -> Iterator[Doubt]:
    def any_like(cells: pa.ChunkedArray, pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())

    for slot, (header, field) in headings.unread.items():
        start, cells = f"{headings.name} has '{header}'", raw[slot]
        if field is None:
            if any_like(cells, "[1-9]"):
                yield Doubt("unread_column", f"{start} filled with figures, and that header is not understood.")
        elif any_like(pc.replace_substring_regex(cells.filter(_lacks(raw, field)), _NOTHING, ""), "."):
            yield Doubt("unread_column", f"{start} filled where the column read as {field} is empty. Merge the two.")
        elif pc.any(pc.not_equal(cells, raw[field])).as_py():
            yield Doubt("unused_column", f"{start}, which differs from the column read as {field} and was not used.")


def _lacks(raw: pa.Table, field: str) -> pa.ChunkedArray:
    """Cash rightly has no ISIN, and a bond with none is rejected. A pool has no id, principal or start."""
    is_empty = pc.and_(raw[field].is_null(), not field.endswith("_isin"))
    if field == "uti":
        return pc.and_(is_empty, pc.coalesce(raw["principal_amount"], raw["value_date"]).is_valid())
    return is_empty


def table_doubts(
    source: Source, found: Sequence[Evidence], counts: Iterable[int], asides: Sequence[int | None]
) -> Iterator[Doubt]:
    """`counts` are the numbers of records that a control file could fairly give, the exact one first."""
    name, counts = source.table.name, list(counts)
    # Files joined end to end have a trailer each.
    trailers = [count for count in asides if count is not None]
    if trailers and counts[0] not in (sum(trailers), trailers[-1]):
        detail = f"{name} holds {counts[0]:,} records, and a line in it counts {sum(trailers):,}."
        yield Doubt("record_count_differs", detail)
    if source.stated_records not in (None, *counts):
        detail = f"{name} holds {counts[0]:,} records, and its control file counts {source.stated_records:,}."
        yield Doubt("record_count_differs", detail)
    for field in source.table.layout.fields:
        verdicts = {verdict for batch in found for verdict in batch.get(field.name, ())}
        if (field.required or field.unit) and not field.repeats and UNREADABLE in verdicts and READABLE not in verdicts:
            yield Doubt("unreadable_column", f"No cell of {field.name} in {name} can be read as a {field.kind}.")


def note_damage(records: Records, layout: Layout) -> None:
    for field in layout.fields:
        name, given = field.name, records.raw[field.name]
        if given.null_count == records.count:
            continue
        if field.unit in _RUINED:
            records.warn(is_ruined(given, field.unit), "damaged_ids", (f"{name} '", given, "' has lost digits"))
        elif field.unit:
            _note_units(records, field)
        elif field.era == "future":
            short = np.asarray(pc.match_substring_regex(given, r"^\d\d?\W\w+\W\d\d$").fill_null(False))
            records.repair(short & ~records.unreadable(name), "two_digit_year", name, given, records.typed[name])


def _note_units(records: Records, field: Field) -> None:
    name, given, typed = field.name, records.raw[field.name], records.typed
    records.repair(typed[f"{name}__scaled"].to_numpy(), "stated_units", name, given, typed[name])
    doubtful = typed[f"{name}__mixed"].to_numpy()
    if name.startswith("fixed_rate"):  # A reported value settles whether the rate is a fraction.
        doubtful = doubtful & np.isnan(records.number("value_of_contract"))
    records.warn(doubtful, "doubtful_units", (f"{name} '", given, "' may be a fraction, as others have a % sign"))
    marks = typed[f"{name}__currency"]
    if field.currency and marks.null_count < records.count:
        own = first_given(*(records.coded(each, codes.identifier) for each in field.currency))
        differs = mapped(_contradicts, marks, own, dtype=bool)
        detail = (f"{name} is marked as ", marks, f", and was taken to be in its {field.currency[0]}, ", own)
        records.warn(differs, "currency_contradicted", detail)


def _contradicts(mark: str | None, currency: str | None) -> bool:
    return mark is not None and currency is not None and currency not in CURRENCIES.get(mark, mark).split()


def keep_ruined_ids_apart(records: Records, ids: np.ndarray, field: str, padded: Flags) -> None:
    """Trades that share what is left of an id must not supersede each other."""
    records.warn(padded, "damaged_ids", (f"{field} '", records.raw[field], "' ends in zeros and is on several trades"))
    ruined = is_ruined(records.raw[field], "id") | padded
    if ruined.any():
        hashes = pd.util.hash_pandas_object(records.raw.filter(ruined).to_pandas(), index=False)
        ids[ruined] += hashes.map(" #{:016x}".format).to_numpy()
        records.repair(ruined, "ids_kept_apart", field, records.raw[field], ids)
