"""Holds ISO 20022 reports to their headers: every page must come, with the records that it counts."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from liqstress.ingest.readers.flat.layout import Doubt
from liqstress.ingest.readers.xml.tables import Page


def page_doubts(pages: Sequence[Page]) -> Iterator[Doubt]:
    """`pages` are all those of one kind of report, from any number of repositories."""
    pages = list(_across_midnight(pages))
    for day in dict.fromkeys(page.day for page in pages):
        # A page that came twice is one page.
        distinct = {(page.number, page.last, page.first_record): page for page in pages if page.day == day}
        numbered = [page for page in distinct.values() if page.number is not None]
        yield from _gaps(numbered)
        whole = sum(page.records for page in numbered)
        for page in pages:
            # Some senders give the count of the whole report on each page, or count a NOTX as a record.
            fair = (None, page.records, whole if page.number is not None else None, int(page.is_notx) or None)
            if page.day == day and page.stated not in fair:
                detail = f"{page.file} holds {page.records:,} records, and its header (NbRcrds) counts {page.stated:,}."
                yield Doubt("record_count_differs", detail)


def _across_midnight(pages: Sequence[Page]) -> Iterator[Page]:
    """A page that follows none of its own day, but one of the day before, takes that day."""
    awaited: set[tuple[str | None, int | None]] = set()
    for page in sorted(pages, key=lambda page: page.number or 0):
        day = page.day
        with suppress(ValueError, OverflowError):
            eve = str(dt.date.fromisoformat((day or "")[:10]) - dt.timedelta(1))
            day = eve if (eve, page.number) in awaited and (day, page.number) not in awaited else day
        if page.number is not None and not page.last:
            awaited.add((day, page.number + 1))
        yield replace(page, day=day)


def _gaps(pages: Sequence[Page]) -> Iterator[Doubt]:
    """Nothing ties a page to its report, so each page that goes on is paired with one of the next number."""
    came = Counter(page.number for page in pages if page.number is not None)
    go_on = Counter(page.number for page in pages if not page.last)
    for number in sorted(came):
        if go_on[number] > came[number + 1]:
            files = " or ".join(page.file for page in pages if page.number == number and not page.last)
            yield Doubt("missing_page", f"Page {number + 1} did not come after {files}, which is not the last page.")
        if number > 1 and came[number] > go_on[number - 1]:
            files = " or ".join(page.file for page in pages if page.number == number)
            yield Doubt("missing_page", f"Page {number - 1} did not come before {files}, which is page {number}.")
