"""The manual's reference comes from the definitions. `python -m tests.test_reference_pages` updates it."""

from itertools import groupby
from pathlib import Path

import pytest

from liqstress.checks import CHECKS
from liqstress.ingest.readers.regulations import FIELDS
from liqstress.lake.results import DECLARED

DOCS, MARK = (
    Path(__file__).parents[1] / "docs",
    "<!-- The rest is generated: python -m tests.test_reference_pages -->\n",
)


def result_tables():
    explained = set()
    for name, table in DECLARED.items():
        known = [f"`{column}`" for column, meaning in table.meanings.items() if (column, meaning) in explained]
        yield (
            f"\n## `{name}`\n\nOne row for each {table.row}."
            + (f" As above: {', '.join(known)}." if known else "")
            + "\n"
        )
        if new := [each for each in table.meanings.items() if each not in explained]:
            yield "\n| Column | Meaning |\n|---|---|\n" + "".join(f"| `{column}` | {text} |\n" for column, text in new)
        explained.update(new)


def checks():
    for level, title in {"stop": "Stops", "alarm": "Alarms"}.items():
        yield f"\n## {title}\n\n| Check | Cause | Remedy |\n|---|---|---|\n"
        yield from (
            f"| `{name}` | {each.cause} | {each.remedy} |\n" for name, each in CHECKS.items() if each.level == level
        )
    yield "\n## Warnings\n\n| Check | Cause |\n|---|---|\n"
    for check, alike in groupby((name for name, each in CHECKS.items() if each.level == "warn"), CHECKS.get):
        yield f"| {', '.join(f'`{name}`' for name in alike)} | {check.cause} |\n"


def fields():
    yield "\n| Report | Number | Name | Column |\n|---|---|---|---|\n"
    for report, items in FIELDS.items():
        for item, column in items.items():
            numbers, name = item.split(" ", 1)
            yield f"| {report.removesuffix(' state')} | {numbers.replace('/', ', ')} | {name} | `{column}` |\n"


PAGES = {"tables.md": result_tables, "checks.md": checks, "fields.md": fields}


def up_to_date(page):
    return (DOCS / page).read_text().partition(MARK)[0] + MARK + "".join(PAGES[page]())


@pytest.mark.parametrize("page", PAGES)
def test_the_page_matches_the_definitions(page):
    assert (DOCS / page).read_text() == up_to_date(page)


if __name__ == "__main__":
    for each in PAGES:
        (DOCS / each).write_text(up_to_date(each))
