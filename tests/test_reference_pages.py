"""The manual's reference comes from the definitions. `python -m tests.test_reference_pages` updates it."""

import re
from itertools import groupby
from pathlib import Path

import pytest
import yaml

from liqstress.checks import CHECKS, LEAVE_VERDICT_UNKNOWN
from liqstress.config import Config
from liqstress.ingest.readers.regulations import FIELDS
from liqstress.lake.results import DECLARED
from liqstress.scenarios.scenario import Scenario

DOCS, MARK = (
    Path(__file__).parents[1] / "docs",
    "<!-- The rest is generated: python -m tests.test_reference_pages -->\n",
)


def quoted(names):
    return ", ".join(f"`{name}`" for name in names)


def result_tables():
    explained = set()
    for name, table in DECLARED.items():
        known = [column for column, meaning in table.meanings.items() if (column, meaning) in explained]
        yield f"\n## `{name}`\n\nOne row for each {table.row}." + (f" As above: {quoted(known)}.\n" if known else "\n")
        if new := [each for each in table.meanings.items() if each not in explained]:
            yield "\n" + "".join(f"- `{column}`: {text}\n" for column, text in new)
        explained.update(new)


def checks():
    for level, title in {"stop": "Stops", "alarm": "Alarms"}.items():
        yield f"\n## {title}\n\n"
        yield from (
            f"- `{name}`: {each.cause}. {each.remedy}.\n" for name, each in CHECKS.items() if each.level == level
        )
    yield f"\n## Warnings\n\nThese leave a fund `unknown` unless it is short: {quoted(LEAVE_VERDICT_UNKNOWN)}.\n\n"
    for check, alike in groupby((name for name, each in CHECKS.items() if each.level == "warn"), CHECKS.get):
        yield f"- {quoted(alike)}: {check.cause}.\n"


def fields():
    for report, items in FIELDS.items():
        listed = (f"{item.split()[0]} `{column}`" for item, column in items.items())
        yield f"\n**{report}:** {', '.join(listed)}.\n"


PAGES = {"tables.md": result_tables, "checks.md": checks, "fields.md": fields}


def up_to_date(page):
    return (DOCS / page).read_text().partition(MARK)[0] + MARK + "".join(PAGES[page]())


@pytest.mark.parametrize("page", PAGES)
def test_the_page_matches_the_definitions(page):
    assert (DOCS / page).read_text() == up_to_date(page)


def test_the_settings_page_has_every_setting_at_its_default(monkeypatch):
    monkeypatch.delenv("LIQSTRESS_ENGINE")
    shown = yaml.safe_load((DOCS / "settings.md").read_text().split("```")[1].removeprefix("yaml"))
    assert shown.keys() == Config.model_fields.keys()
    assert Config(**shown).model_dump() == Config().model_dump()
    for name in ("reverse", "ladder", "similarity"):
        assert shown[name].keys() == type(getattr(Config(), name)).model_fields.keys()


def test_the_scenarios_page_has_every_field_and_the_second_rounds_defaults():
    page = (DOCS / "scenarios.md").read_text()
    assert not [name for name in Scenario.model_fields if f"`{name}`" not in page]
    (line,) = re.findall(r"^second_round: \{.*", page, re.MULTILINE)
    assert yaml.safe_load(line)["second_round"] == Config(second_round=True).second_round.model_dump()


if __name__ == "__main__":
    for each in PAGES:
        (DOCS / each).write_text(up_to_date(each))
