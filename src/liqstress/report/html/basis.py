"""The sections on what the figures rest on: the model's fit, the assumptions and the inputs."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from liqstress.report.html import charts
from liqstress.report.html.blocks import Chart, Section, Table
from liqstress.report.html.source import Results
from liqstress.report.html.wording import BOND_MODELS, counted, figure, in_words, listed, percent, scenario_labels

_MOST_FILES = 20
_STATES = ["read", "used", "out_of_scope", "superseded", "rejected"]
_CURVES = {
    "rates": "all rates",
    "swap": "swap rates",
    "nominal": "nominal yields",
    "real": "real yields",
    "inflation": "inflation",
    "basis": "basis",
}
_TERMS = {
    "haircut_rise_pct": "repo haircuts rise by {:g} points",
    "repo_not_rolled_pct": "{:g}% of maturing repos are not rolled over",
    "mmf_haircut_pct": "MMFs lose {:g}%",
    "mmf_gated_pct": "{:g}% of MMFs cannot be redeemed",
    "initial_margin_rise_pct": "initial margin rises by {:g}%",
    "initial_margin_add_on_pct": "initial margin rises by {:g}% of notional",
    "recapitalisation_pct": "investors add {:g}% of NAV",
}
_NETTING = {
    "counterparty": "Within each counterparty and portfolio. Gains elsewhere arrive too late to help.",
    "fund": "Across all of a fund’s counterparties, for margin and for collateral in turn.",
}


def fit(results: Results) -> Section | None:
    rows = results["valuation_fit"]
    for sector in rows[(rows["level"] == "sector") & (rows["swaps"] > 0)].to_dict("records"):
        title = "Model against reported values"
        if not sector["swaps_with_value"]:
            return Section("fit", title, "No swap has a reported value, so the model’s values could not be checked.")
        lead = (
            f"Each swap is valued from its terms and checked against the value reported for it. Of "
            f"{counted(sector['swaps'], 'priced swap')}, {sector['swaps_with_value']:,} could be checked, and "
            f"{percent(sector['share_within_25bp'], 1)} of those agree within 25bp of fixed rate. The mean absolute "
            f"gap is {figure(sector['mean_absolute_gap_bp'], 1)}bp."
        )
        swaps = results["swap_values"].dropna()
        return Section("fit", title, lead, [Chart("Swap values", *charts.fit(results, swaps))] if len(swaps) else [])
    return None


def assumptions(results: Results) -> Section:
    lead = (
        "The method follows Bouveret and Leclerc, Liquidity stress and risk monitoring: the case of Liability-Driven "
        "Investment funds (ESMA, 2024). Derivatives come from EMIR, repos from SFTR and funds’ assets from AIFMD. "
        "A scenario is not a forecast."
    )
    if results.anonymous:
        lead += " Aliases are random and differ in every copy of this report. A fund’s size can still identify it."
    settings = Table("Assumptions", "", ["Subject", "Assumption"], list(_settings(results)), text_columns=2)
    labels = scenario_labels(results)
    scenarios = [[labels[each["name"]], _described(each)] for each in results.manifest["scenarios"]]
    tables = [settings, Table("Scenarios", "", ["Scenario", "What moves"], scenarios, text_columns=2)]
    tables += [_files(results), _findings(results)]
    return Section("assumptions", "Assumptions and inputs", lead, [table for table in tables if table.rows])


def _settings(results: Results) -> Iterator[list[str]]:
    settings = results.manifest["settings"]
    yield [
        "Derivatives",
        "Revalued in full, or as their bond. Thresholds and minimum transfer amounts are taken as zero.",
    ]
    if volatility := settings.get("default_volatility_bp"):
        yield ["Options", f"At the normal volatility that gives their reported value, or else at {volatility:g}bp."]
    yield ["Bonds", f"Valued by {BOND_MODELS[settings['bond_model']]}."]
    yield [
        "Unpledged bonds",
        "Are those of the fund’s holdings. Without holdings they take the return of its collateral, "
        "or of the sector’s as far as it has little.",
    ]
    yield ["Netting", _NETTING[settings["netting"]]]
    yield [
        "Currency",
        f"Amounts are in {results.currency}. Funds’ assets are taken to be in their base currency, "
        "and only their bonds move.",
    ]
    if floor := settings.get("rate_floor"):
        yield ["Rate floor", listed([f"{rate:g}% at {float(years):g} years" for years, rate in floor.items()]) + "."]
    if settings.get("curve_date"):
        yield ["Curves", f"Those of {settings['curve_date']}.".replace("business-day", "the latest business day")]
    if not settings.get("second_round"):
        yield ["Fire sales", "Not modelled: selling bonds does not move their price."]
    if leis := settings["funds"].get("leis"):
        yield ["Funds", f"Chosen by a list of {counted(len(leis), 'LEI')}."]
    if pattern := settings["funds"].get("name_pattern"):
        yield ["Funds", f"Chosen by names that match “{pattern}”."]


def _described(scenario: dict[str, Any]) -> str:
    moves = []
    if scenario.get("shock_bp"):
        currencies = listed(scenario.get("currencies", ["GBP"]))
        moves.append(f"{currencies} swap rates and bond yields {scenario['shock_bp']:+,g}bp at every maturity")
    for curve, text in _CURVES.items():
        for currency, by_tenor in scenario.get(curve, {}).items():
            low, high = (f"{round(end(by_tenor.values())):+,}" for end in (min, max))
            moves.append(f"{currency} {text} " + (f"{low}bp" if low == high else f"{low} to {high}bp by maturity"))
    moves += [
        f"{currency} {change:+g}% against other currencies" for currency, change in scenario.get("fx", {}).items()
    ]
    moves += [f"volatility {bp:+g}bp" for bp in [scenario.get("volatility_bp")] if bp]
    moves += [text.format(scenario[term]) for term, text in _TERMS.items() if scenario.get(term)]
    moves += [f"{name} by its own change" for name in scenario.get("curves", ())]
    stated = "; ".join(moves).replace(" -", " −") or "nothing"
    if days := scenario.get("days"):
        stated = f"by the last of {counted(len(days), 'day')}, {stated}"
    source = scenario.get("source") and f"Source: {scenario['source']}"
    return " ".join(filter(None, [f"{stated[0].upper()}{stated[1:]}.", scenario.get("description"), source]))


def _files(results: Results) -> Table:
    files = results["data_quality"]
    if results.anonymous or len(files) > _MOST_FILES:
        sums = files.groupby("dataset")[_STATES].sum()
        files = sums.assign(file=files.groupby("dataset").size().map(lambda n: counted(n, "file"))).reset_index()
    return Table(
        "What became of every record",
        f"Numbers of records, for {results.dated}.",
        ["Data", "File", *map(in_words, _STATES)],
        [
            [in_words(row["dataset"]), row["file"], *(figure(row[state]) for state in _STATES)]
            for row in files.sort_values(["dataset", "file"]).to_dict("records")
        ],
        text_columns=2,
    )


def _findings(results: Results) -> Table:
    def counts(rows: pd.DataFrame) -> str:
        ordered = sorted(rows.itertuples(index=False), key=lambda row: (-row[1], row[0]))
        return "; ".join(f"{in_words(code)} ({count:,})" for code, count in ordered) or "None"

    kinds = {"Rejected": "rejected_records", "Repaired": "repairs", "Warned of": "data_warnings"}
    return Table(
        "Rejections, repairs and warnings",
        "The run’s result tables list each one.",
        ["Finding", "Cause and number"],
        [[kind, counts(results[table])] for kind, table in kinds.items()],
        text_columns=2,
    )
