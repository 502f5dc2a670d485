"""Puts the report together as one file that asks nothing of the network."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2

from liqstress.lake.register import Run
from liqstress.lake.store import Store
from liqstress.report.html import basis, exposures, paths, stress, watch
from liqstress.report.html.anonymous import anonymised
from liqstress.report.html.answer import answer
from liqstress.report.html.blocks import Chart, Section, Table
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
        sections, background = _sections(results, detailed=len(funds["calls"]))
    return rendered(
        "report.html.j2",
        [block for section in (*sections, *background) for block in section.blocks],
        _asset("report.js"),
        results=results,
        answer=answer(results),
        two_measures=watch.two_measures(results),
        to_call=watch.who_to_call(results),
        sections=sections,
        background=background,
        funds=funds,
        worst_funds=stress.worst_funds(results),
        buffer_tested=results["reverse_stress"]["meets_yield_buffer"].notna().any(),
    )


def rendered(template: str, blocks: Sequence[Table | Chart], script: str = "", **values: Any) -> str:
    drawn = [block.drawing for block in blocks if isinstance(block, Chart)]
    css = _asset("report.css") + "\n".join(sorted({rule for drawing in drawn for rule in drawing.css}))
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    policy = (
        f"default-src 'none'; img-src data:; style-src {_digest(css)}; script-src {_digest(script)}; "
        "base-uri 'none'; form-action 'none'"
    )
    return environment.get_template(template).render(blocks=blocks, css=css, script=script, policy=policy, **values)


def _sections(results: Results, detailed: int) -> tuple[list[Section], list[Section]]:
    """Those that a decision needs, and the background, which is folded."""
    lead = "Every fund is listed, worst first. Select a fund for its detail, or a heading to sort."
    if detailed < len(results["funds"]):
        lead += f" To keep this file small, calls are broken down only for the worst {counted(detailed, 'fund')}."
    sections = [
        watch.by_group(results),
        watch.changes(results),
        watch.trend(results),
        stress.demand(results),
        paths.day_by_day(results),
        Section("funds", "The funds", lead),
    ]
    background = [
        stress.breaking_points(results),
        stress.bond_model(results),
        stress.second_round(results),
        exposures.dealers(results),
        exposures.networks(results),
        exposures.collateral(results),
        exposures.profile(results),
        basis.fit(results),
        basis.assumptions(results),
    ]
    return list(filter(None, sections)), list(filter(None, background))


def _asset(name: str) -> str:
    return files("liqstress.report.html").joinpath(name).read_text("utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
