"""Puts the report together as one file that asks nothing of the network."""

import base64
import hashlib
from importlib.resources import files

import jinja2

from liqstress.lake.register import Run
from liqstress.lake.store import Store
from liqstress.report.html import basis, exposures, paths, stress
from liqstress.report.html.anonymous import anonymised
from liqstress.report.html.answer import answer
from liqstress.report.html.blocks import Chart, Section
from liqstress.report.html.charts import chart_style
from liqstress.report.html.funds import fund_data
from liqstress.report.html.source import Results, read_results
from liqstress.report.html.wording import counted


def render_report(store: Store, run: Run, anonymise: bool = False) -> str:
    results = read_results(store, run)
    return page(anonymised(results) if anonymise else results)


def page(results: Results) -> str:
    funds = fund_data(results)
    with chart_style():
        sections = _sections(results, detailed=len(funds["calls"]))
    drawn = [block.drawing for section in sections for block in section.blocks if isinstance(block, Chart)]
    css = _asset("report.css") + "\n".join(sorted({rule for drawing in drawn for rule in drawing.css}))
    script = _asset("report.js")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_asset("report.html.j2")).render(
        results=results,
        answer=answer(results),
        sections=sections,
        funds=funds,
        worst_funds=stress.worst_funds(results),
        buffer_tested=results["reverse_stress"]["meets_yield_buffer"].notna().any(),
        css=css,
        script=script,
        policy=f"default-src 'none'; img-src data:; style-src {_digest(css)}; script-src {_digest(script)}; "
        "base-uri 'none'; form-action 'none'",
    )


def _sections(results: Results, detailed: int) -> list[Section]:
    lead = "Every fund is listed, worst first. Select a fund for its detail, or a heading to sort."
    if detailed < len(results["funds"]):
        lead += f" To keep this file small, calls are broken down only for the worst {counted(detailed, 'fund')}."
    sections = [
        stress.demand(results),
        paths.day_by_day(results),
        stress.bond_model(results),
        stress.breaking_points(results),
        stress.second_round(results),
        stress.changes(results),
        exposures.dealers(results),
        exposures.networks(results),
        exposures.collateral(results),
        exposures.profile(results),
        basis.fit(results),
        Section("funds", "The funds", lead),
        basis.assumptions(results),
    ]
    return [section for section in sections if section]


def _asset(name: str) -> str:
    return files("liqstress.report.html").joinpath(name).read_text("utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
