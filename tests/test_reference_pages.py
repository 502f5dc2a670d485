"""The manual's reference comes from the definitions. `python -m tests.test_reference_pages` updates it."""

from pathlib import Path

import pytest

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


PAGES = {"tables.md": result_tables}


def up_to_date(page):
    return (DOCS / page).read_text().partition(MARK)[0] + MARK + "".join(PAGES[page]())


@pytest.mark.parametrize("page", PAGES)
def test_the_page_matches_the_definitions(page):
    assert (DOCS / page).read_text() == up_to_date(page)


if __name__ == "__main__":
    for each in PAGES:
        (DOCS / each).write_text(up_to_date(each))
