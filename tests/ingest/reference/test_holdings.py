"""The valuation date is Wednesday 2023-12-13. The fund has a NAV of GBP 1,000, and the share class one of USD 100."""

import csv
import dataclasses
import datetime as dt
import json
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest

from liqstress.errors import InputError
from liqstress.ingest.checks.plausibility import MarketUse, check_market
from liqstress.ingest.readers.holding_layouts import FLAT_HOLDINGS, TPT
from liqstress.ingest.readers.layouts import BONDS, EXCHANGE_RATES, FUNDS
from liqstress.ingest.readers.sources import InputSettings, file_sources, find_files
from liqstress.ingest.reference.bonds import read_bonds
from liqstress.ingest.reference.funds import read_funds
from liqstress.ingest.reference.holdings import read_holdings
from liqstress.ingest.reference.market import read_market
from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.schemas import MARKET
from liqstress.market.snapshot import Market
from liqstress.pricing.bonds import price_bonds
from tests.support.books import TODAY
from tests.support.records import BANK, BOND, DAMAGE, FILING, FUND, GILT, OTHER_FUND, market, source

CLASS, OTHER_CLASS, BUND, NOTE = "IE00B4L5Y983", "IE00B5BMR087", "DE0001102580", "XS0000000009"
FILED = FILING | {"share_class_isin": f"{CLASS}; {OTHER_CLASS}", "sovereign_bonds": "600"}
NO_CURVES = dataclasses.replace(market(), curves={})
PORTFOLIO = {"fund_lei": CLASS, "currency": "USD", "portfolio_nav": "100", "as_of_date": "2023-12-13"}
# At par, and with ten years left at settlement: its duration is the annuity (1 - 1.05^-10) / 0.05.
PAR_DURATION = 7.721735
LINE = PORTFOLIO | {"isin": BUND, "cic": "DE11", "market_value": "60", "bond_currency": "EUR", "rate_type": "Fixed"}
LINE |= {"nominal": "48", "clean_value": "48", "coupon_pct": "5", "coupons_per_year": "1"}
LINE |= {"maturity_date": "2033-12-15"}
CASH = PORTFOLIO | {"isin": "Account", "cic": "XT71", "market_value": "40", "bond_currency": "USD"}
FLAT = {"fund_lei": FUND, "isin": GILT, "market_value": "600", "currency": "GBP"}


@cache
def _funds(filings, date):
    rates = dataclasses.replace(market(), per_eur={"GBP": 0.8, "SEK": 11.0})
    return read_funds([source(FUNDS, json.loads(filings))], date, rates, "EUR", Ledger())


@cache
def _bonds(listed):
    return read_bonds([source(BONDS, json.loads(listed))], TODAY, Ledger())


class Read:
    def __init__(self, *sources, filings=(FILED,), listed=(BOND,), on=None, date=TODAY):
        on, ledger = on or market(), Ledger()
        self.funds = _funds(json.dumps(filings), date).copy()
        reference = _bonds(json.dumps(listed))
        self.holdings, self.bonds = read_holdings(sources, date, self.funds, reference, on, ledger)
        self.counts = ledger.files().to_pandas().iloc[:, 3:].sum().tolist()  # It raises if a record is lost.
        self.findings = ledger.findings().to_pandas()
        self.priced = price_bonds(self.bonds, on).table.set_index("isin").loc[self.holdings["isin"].dropna().unique()]
        assert self.priced["failure"].isna().all() and np.isfinite(self.holdings["market_value"]).all()

    @property
    def rows(self):
        rows = self.holdings.fillna({"isin": ""})
        return {(row.isin, row.government): round(row.market_value, 6) for row in rows.itertuples()}

    def codes(self, kind="warning"):
        return " ".join(sorted(set(self.findings["code"][self.findings["kind"] == kind])))


def tpt(*lines, name="tpt.csv", **changes):
    return source(TPT, [line | changes for line in lines or (LINE, CASH)], name)


def flat(*lines, name="flat.csv"):
    return source(FLAT_HOLDINGS, lines, name)


def one_fund_each(changes):
    """Each fund holds nothing but one bond of its own, with these changes to its line."""
    leis = [f"FUND{at:016}" for at in range(len(changes))]
    lines = [LINE | {"fund_lei": lei, "isin": f"XS{lei[-10:]}", "market_value": "100"} for lei in leis]
    return Read(tpt(*map(dict.__or__, lines, changes)), filings=[FILED | {"lei": lei} for lei in leis], on=NO_CURVES)


def in_folder(folder):
    return file_sources("holdings", find_files("holdings", InputSettings(), str(folder), TODAY), InputSettings(), ())


def test_the_folder_is_optional(tmp_path):
    read = Read(*in_folder(tmp_path))
    assert read.holdings.empty and read.findings.empty and read.bonds["isin"].tolist() == [GILT]


def test_a_share_class_is_scaled_to_its_fund():
    read = Read(tpt(), on=NO_CURVES)
    assert read.holdings.to_numpy().tolist() == [[FUND, BUND, "GBP", 600, 0, True]]
    assert read.priced.loc[BUND, ["currency", "government", "file"]].tolist() == ["EUR", True, "tpt.csv"]
    assert (read.counts, read.codes(), read.codes("repair")) == ([1, 1, 0, 0], "", "priced_from_line scaled_to_nav")


WHOLE, HALF = {(BUND, True): 600}, (LINE | {"market_value": "30"}, CASH | {"market_value": "70"})
UNUSED, SHORT = "holdings_rejected portfolio_not_used", "holdings_miss_nav"
PORTFOLIOS = {
    "header_only": ([flat()], {}, "empty_file"),
    "by_lei": ([tpt(fund_lei=FUND)], WHOLE, ""),
    "own_lei_in_115": ([tpt(fund_lei="P1", issuer_lei=FUND)], WHOLE, ""),
    "manager_in_115": ([tpt(fund_lei="P1", issuer_lei=BANK)], {}, "unmatched_portfolio"),
    "two_classes": ([tpt(), tpt(fund_lei=OTHER_CLASS, name="b")], WHOLE, ""),
    "two_classes_in_a_file": ([tpt(LINE, CASH, *(x | {"fund_lei": OTHER_CLASS} for x in (LINE, CASH)))], WHOLE, ""),
    "twice": ([tpt(), tpt(name="b")], WHOLE, ""),
    "corrected": ([tpt(*HALF), tpt(name="b")], WHOLE, "portfolios_differ"),
    "flat_too": ([tpt(), flat(FLAT)], WHOLE, ""),
    "two_lots": ([tpt(LINE | {"market_value": "25"}, LINE | {"market_value": "35"}, CASH)], WHOLE, ""),
    "latest": (
        [tpt(), tpt(*HALF, name="b", as_of_date="2023-12-12"), tpt(*HALF, name="c", as_of_date="2023-12-14")],
        WHOLE,
        "",
    ),
    "old": ([tpt(as_of_date="2023-11-30")], WHOLE, "old_holdings"),
    "only_later": ([tpt(as_of_date="2023-12-14")], {}, "portfolio_not_used"),
    "undated": ([tpt(as_of_date=None)], {}, "holdings_rejected"),
    "no_nav": ([tpt(portfolio_nav=None)], {}, UNUSED),
    "two_navs": ([tpt(LINE, CASH | {"portfolio_nav": "200"})], {}, UNUSED),
    "joined_twice": ([tpt(LINE, CASH, LINE, CASH)], {}, UNUSED),
    "cut_off": ([tpt(LINE)], WHOLE | {("", False): 400}, SHORT),
    "cut_off_copy": ([tpt(), tpt(LINE, name="b")], WHOLE, ""),
    "no_bonds": ([tpt(CASH | {"market_value": "100"})], {("", False): 0}, "holdings_far_from_filing"),
    "on_repo": (
        [
            tpt(
                LINE,
                CASH | {"market_value": "90"},
                CASH | {"cic": "XT24", "market_value": "50", "asset_or_liability": "L"},
            )
        ],
        WHOLE,
        "",
    ),
    "flat_converted": ([flat(FLAT | {"currency": "USD", "market_value": "1000"})], {(GILT, True): 640}, ""),
    "flat_twice": ([flat(FLAT), flat(FLAT, name="b")], {(GILT, True): 600}, ""),
    "flat_twins": ([flat(*[FLAT | {"market_value": "300"}] * 2)], {(GILT, True): 600}, "identical_lots"),
    "flat_parts": (
        [flat(FLAT), flat(FLAT | {"isin": NOTE}, name="b")],
        {(GILT, True): 600, ("", False): 600},
        "holdings_rejected",
    ),
    "flat_total": ([flat(FLAT, FLAT | {"isin": "Total"})], {(GILT, True): 600}, ""),
    "flat_no_value": ([flat(FLAT | {"market_value": None})], {}, UNUSED),
    "flat_no_rate": ([flat(FLAT | {"currency": "XYZ"})], {}, UNUSED),
    "flat_class": ([flat(FLAT | {"fund_lei": CLASS})], {}, UNUSED),
    "flat_short": (
        [flat(FLAT, FLAT | {"market_value": "-700"})],
        {(GILT, True): -100},
        "holdings_far_from_filing",
    ),
}


@pytest.mark.parametrize(("sources", "rows", "warnings"), PORTFOLIOS.values(), ids=PORTFOLIOS)
def test_a_fund_has_one_portfolio(sources, rows, warnings):
    read = Read(*sources)
    assert (read.rows, read.codes()) == (rows, warnings)


@pytest.mark.parametrize(
    "filings",
    [
        [FILED | {"nav": None}],
        [FILED, FILED | {"lei": OTHER_FUND}],
        [FILED | {"national_code": "A"}, FILING | {"national_code": "B", "nav": "5"}],
    ],
)
def test_a_portfolio_that_cannot_be_placed_leaves_the_filing_to_stand(filings):
    read = Read(tpt(), filings=filings)
    assert read.holdings.empty and FUND in set(read.findings.query("code == 'portfolio_not_used'")["fund_lei"])


def test_a_filing_may_be_repeated_for_each_share_class():
    assert Read(tpt(), filings=[FILED | {"share_class_isin": each} for each in (CLASS, OTHER_CLASS)]).rows == WHOLE


# Whether it is priced, and whether it is free.
FREE = [
    ({"cic": "XL12"}, (True, True)),
    ({"cic": "DE21"}, (True, False)),
    ({"cic": None}, (True, False)),
    ({"isin": "OWN-17"}, (True, False)),
    ({"embedded_in": "LU0000000009"}, (True, False)),
    ({"maturity_date": None}, (False, False)),
    ({"maturity_date": "2023-01-31"}, (False, False)),
    ({"clean_value": "48000"}, (False, False)),
]


def test_only_a_priced_government_bond_is_free_and_every_bond_keeps_its_value():
    rows = one_fund_each([changes for changes, *_ in FREE]).holdings
    assert rows["market_value"].tolist() == [1000] * len(FREE)
    assert list(zip(rows["isin"].notna(), rows["government"], strict=True)) == [row for _, row in FREE]


def test_a_bond_redeemed_since_the_portfolios_date_is_out_of_scope():
    read = Read(tpt(as_of_date="2023-12-08", maturity_date="2023-12-11"))
    assert (read.rows, read.counts) == ({("", False): 0}, [0, 2, 0, 0])


FLOATER = {"rate_type": "Floating", "coupons_per_year": "4"}


DURATIONS = [
    ({}, PAR_DURATION, "priced_from_line"),
    ({"clean_value": None, "dirty_value": "48"}, PAR_DURATION, "priced_from_line"),
    ({"coupons_per_year": "0"}, PAR_DURATION, "usual_frequency"),
    ({"rate_type": None}, PAR_DURATION, "fixed_rate"),
    ({"coupon_pct": "0"}, 10, "priced_from_line"),
    ({"call_date": "2025-12-15"}, PAR_DURATION, "priced_from_line"),
    ({"rate_type": "Variable", "call_date": "2024-12-15"}, 1 / 1.05, "priced_to_call"),
    ({"maturity_date": "9999-12-31", "modified_duration": "6"}, 6, "reported_duration"),
    ({"nominal": None, "modified_duration": "6"}, 6, "reported_duration"),
    (FLOATER | {"maturity_date": "2030-04-24"}, 42 / (365 + 0.05 * 42), "duration_to_reset"),
    (FLOATER | {"modified_duration": "0.3"}, 0.3, "reported_duration"),
    (FLOATER | {"modified_duration": "7.7"}, 93 / (365 + 0.05 * 93), "duration_to_reset"),
    ({"rate_type": "Inflation_linked", "coupon_pct": "0", "clean_value": "96"}, 10, "zero_real_yield"),
]


def test_a_line_gives_its_bonds_duration():
    changes, durations, repairs = zip(*DURATIONS, strict=True)
    read = one_fund_each(changes)
    assert read.priced["modified_duration"].tolist() == pytest.approx(durations)
    made = read.findings.groupby("fund_lei")["code"].agg(set)
    assert [repair for repair, codes in zip(repairs, made, strict=True) if repair not in codes] == []


@pytest.mark.parametrize(("dirty", "coupon", "warning"), [("49", 5, ""), ("48", 0.05, "may_be_fraction")])
def test_accrued_interest_shows_a_coupon_to_be_a_fraction(dirty, coupon, warning):
    read = Read(tpt(LINE | {"coupon_pct": "0.05", "dirty_value": dirty}, CASH))
    assert (read.priced["coupon_pct"].item(), read.codes()) == (coupon, warning)


def test_a_perpetual_lasts_about_one_over_its_yield():
    assert Read(tpt(maturity_date="9999-12-31")).priced["modified_duration"].item() == pytest.approx(20, rel=0.015)


def test_of_lines_that_disagree_the_longer_counts():
    lots = (LINE | {"market_value": "25", "maturity_date": "2025-12-15"}, LINE | {"market_value": "35"})
    read = Read(tpt(*lots, CASH))
    assert (read.priced["modified_duration"].item(), read.codes()) == (
        pytest.approx(PAR_DURATION),
        "conflicting_reports",
    )


@pytest.mark.parametrize(("on", "origin"), [(market(), "curve"), (NO_CURVES, "price")])
def test_reference_data_wins_and_a_line_gives_the_price_that_it_lacks(on, origin):
    read = Read(tpt(LINE | {"isin": GILT}, CASH), on=on, listed=[BOND | {"government": "no"}])
    assert read.priced.loc[GILT, ["currency", "coupon_pct", "source"]].tolist() == ["GBP", 4.75, origin]
    assert read.rows == {(GILT, False): 600} and len(read.bonds) == 1


def test_a_distressed_bond_raises_no_alarm():
    read, ledger = Read(tpt(LINE | {"clean_value": "6"}, CASH)), Ledger()
    check_market(MARKET.empty_table(), read.bonds, TODAY, MarketUse({"GBP"}, (), {BUND}), ledger)
    assert read.rows == WHOLE and not ledger.findings()


@pytest.mark.parametrize(("code", "pledged"), [("4", 600), ("1", 600), ("9", 0), (None, 0)])
def test_pledged_lines_are_kept_by_isin(code, pledged):
    read = Read(tpt(LINE | {"pledged": code}, CASH))
    assert (read.rows, read.holdings["pledged"].sum()) == (WHOLE, pledged)


def test_derivatives_are_counted_by_contract():
    ids = (("1a", "1"), ("1b", "1"), ("2", None))
    legs = [CASH | {"cic": "XTD1", "market_value": "0", "isin": leg, "contract_id": group} for leg, group in ids]
    read = Read(tpt(LINE, CASH, *legs))
    assert "portfolio: 2." in read.findings.query("code == 'derivatives_in_holdings'")["detail"].item()
    assert (read.rows, read.counts) == (WHOLE, [1, 4, 0, 0])


def test_damaged_cells_are_all_accounted_for():
    changes = [{field.name: cell} for field in TPT.fields for cell in DAMAGE]
    read = one_fund_each(changes)
    assert sum(read.counts) == len(changes) and len(read.priced) > len(changes) / 2


def test_curves_are_needed_only_with_trades():
    rates = source(EXCHANGE_RATES, [{"date": str(TODAY), "currency": "GBP", "per_eur": "0.8"}])
    assert read_market([rates, tpt()], TODAY, None, Ledger())["kind"].to_pylist() == ["exchange_rate"]
    with pytest.raises(InputError, match="no curves"):
        read_market([rates, tpt(), dataclasses.replace(tpt(), dataset="emir")], TODAY, None, Ledger())


CELLS = {"1000": "V6", "10": 3.125, "1": CLASS, "4": "USD", "5": 100, "6": "2023-12-13", "8b": 7, "12": "DE11"}
CELLS |= {"14": BUND, "17b": "A", "17": "Bund é", "19": 48.125, "21": "EUR", "23": 48.125, "24": 99.5, "33": 5}
CELLS |= {"38": 1, "39": "2033-12-15", "77": "2024-01-31", "123a": "IE"}


def _as_json(path, headers):
    path.write_text(json.dumps([dict(zip(headers, CELLS.values(), strict=True))]), "utf-8-sig")


def _as_csv(path, headers):
    with path.open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows([headers, [str(cell).replace(".", ",") for cell in CELLS.values()]])


def _as_workbook(path, headers):
    book = openpyxl.Workbook()
    for row in (["Tripartite template"], [], [int(h) if h.isdigit() else h for h in headers], [*CELLS.values()]):
        book.active.append(row)
    book.save(path)


@pytest.mark.parametrize(
    ("write", "header"),
    [(_as_json, "{}_Value_in_portfolio_currency_(B)"), (_as_csv, "{} - maturity date"), (_as_workbook, "{}")],
)
def test_a_template_is_read_by_its_numbers(tmp_path, write, header):
    (folder := tmp_path / "holdings").mkdir()
    (folder / "README.md").write_text(f"1 id, 4 currency, 5 NAV, 6 date\n\n| {CLASS} | 100 | 1 |\n")
    write(folder / "portfolio", [header.format(number) for number in CELLS])
    read = Read(*in_folder(tmp_path))
    assert (read.rows, read.priced["name"].item()) == ({(BUND, True): 995}, "Bund é")
    assert read.priced["modified_duration"].item() == pytest.approx(PAR_DURATION)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps([CELLS])[:-9], "cut off"),
        (json.dumps({"lines": [CELLS]}), "must be a list"),
        ("[]", "must be a list"),
        ('[{"1": "a", "1": "b"}]', "one key twice"),
        (json.dumps([{key: cell for key, cell in CELLS.items() if key != "5"}]), r"portfolio_nav \(number 5\)"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "holdings").mkdir()
    (tmp_path / "holdings/a.json").write_text(text)
    with pytest.raises(InputError, match=f"holdings/a.json.*{message}"):
        in_folder(tmp_path)


def test_real_funds_agree_with_their_managers_durations(shared):
    date, frames = dt.date(2025, 8, 29), (pd.read_json(f) for f in (shared / "data/holdings").glob("*.json"))
    lines = pd.concat(frames, ignore_index=True).rename(columns=lambda name: name.split("_")[0])
    filing = FILING | {"period_end": "2025-06-30", "base_currency": "SEK"}
    navs = lines.groupby("1")["5"].first()
    filings = [filing | {"lei": f"F{isin}", "share_class_isin": isin, "nav": str(nav)} for isin, nav in navs.items()]
    on = Market((date - dt.date(1970, 1, 1)).days, {})
    read = Read(*in_folder(shared / "data"), filings=filings, on=on, date=date)
    held, bonds = read.holdings, lines[lines["12"].str[2].isin(["1", "2"])]
    risk = held["market_value"] * held["isin"].map(read.priced["modified_duration"])
    expected = (bonds["24"] * bonds["90"].astype(float)).groupby(bonds["1"]).sum()
    assert risk.groupby(held["fund_lei"]).sum().tolist() == pytest.approx(expected.tolist(), rel=0.07)
    assert held["market_value"][held["government"]].sum() == pytest.approx(bonds["24"][bonds["12"].str[2] == "1"].sum())
