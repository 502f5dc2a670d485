"""The columns of the clean tables, and of records on their way there."""

import pyarrow as pa

from liqstress.pricing.products import FURTHER_TERMS
from liqstress.pricing.swap_terms import SWAP_TERMS

USED, OUT_OF_SCOPE, SUPERSEDED, REJECTED = "used", "out_of_scope", "superseded", "rejected"

_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "count": pa.int64(),
    "flag": pa.bool_(),
    "date": pa.date32(),
    "time": pa.timestamp("us", "UTC"),
}


def columns(*groups: str | pa.Schema) -> pa.Schema:
    """Each group is a schema, or a type and names, as in `number: nav cash`."""
    fields: list[pa.Field] = []
    for group in groups:
        if isinstance(group, str):
            kind, names = group.split(":")
            fields += [pa.field(name, _TYPES[kind]) for name in names.split()]
        else:
            fields += list(group)
    return pa.schema(fields)


_POSITION = columns("text: fund_lei counterparty_lei trade_id file", "count: row", "flag: own_report")
_MARGIN = columns("text: portfolio_code collateral_category")
_INITIAL_MARGIN = columns("number: initial_margin", "text: initial_margin_currency")

SWAPS = columns(
    _POSITION,
    _MARGIN,
    "number: initial_margin_eur",  # Only older runs fill this, and unpriced_pledges.
    SWAP_TERMS,
    "text: currency",
    "number: reported_value model_value gap_bp",
    "text: label_text label_field label_method",
    "number: label_score",
    _INITIAL_MARGIN,
    "flag: is_cleared",
    FURTHER_TERMS,
)
# A trade that is margined by itself has its id after this as its portfolio code.
ALONE = "TRADE:"
REPOS = columns(
    _POSITION,
    "flag: gives_collateral",
    "text: isin currency",
    "number: market_value haircut_pct principal",
    "date: maturity_date bond_maturity",
    "text: master_agreement",
    "flag: is_pool encumbers_only loan_on_pool",
)
# Collateral on a net exposure has no UTI, so it is given an id that starts like this.
POOL_ID = "NET:"
UNNAMED_CURRENCY = "XXX"
# Rejected trades, added up. `pledged` is the collateral that they give, and `detail` an example.
# An FX trade has a `currency_2`, which is UNNAMED_CURRENCY if its report gives none.
UNPRICED = columns(
    "text: fund_lei dataset currency reason file detail",
    "date: maturity_date",
    "count: trades unsized",
    "number: notional pledged",
    "text: currency_2",
)
FUNDS = columns(
    "text: fund_lei fund_name manager_lei domicile base_currency",
    "date: period_end",
    "flag: is_feeder",
    "number: nav aum cash mmf sovereign_bonds repo_borrowing",
    "count: unpriced_trades unsized_trades",
    "text: unpriced_currency",
    "number: unpriced_notional unpriced_pledges",
    "text: data_warnings",
    "number: sovereign_bills securities_posted priced_notional",
    "count: priced_records other_derivatives",
    "number: other_notional extrapolated_share",
)
MARKET = columns("text: kind name", "date: date", "number: tenor_years value", "text: file")
BONDS = columns(
    "text: isin name currency",
    "flag: index_linked assumed_par",
    "date: maturity_date first_issue_date first_coupon_date",
    "number: coupon_pct coupons_per_year index_lag_months base_rpi amount_in_issue nominal_in_issue daily_volume",
    "number: yield_pct clean_price modified_duration convexity",
    "flag: government",  # An older run left it empty where the files did not say.
)
# Bonds by ISIN. One that cannot be priced has no `isin`, and a fund that holds no bond has one such row of nothing.
HOLDINGS = columns("text: fund_lei isin currency", "number: market_value pledged", "flag: government")
ENTITIES = columns("text: lei name country parent_lei")
FILES = columns("text: dataset file", f"count: read {USED} {OUT_OF_SCOPE} {SUPERSEDED} {REJECTED}")

# A repair or a warning.
NOTE = pa.struct(columns("text: kind code field reported used detail"))
FINDINGS = columns(
    "text: dataset record_id fund_lei file",
    "count: row",
    pa.schema(NOTE),
    "number: notional",
    "text: currency record",
)

CLEAN_TABLES = {
    "swaps": SWAPS,
    "repos": REPOS,
    "funds": FUNDS,
    "market": MARKET,
    "bonds": BONDS,
    "entities": ENTITIES,
    "unpriced": UNPRICED,
    "holdings": HOLDINGS,
    "findings": FINDINGS,
    "files": FILES,
}

# `counted` is true for one of the two positions that a trade between two funds gives. `state_day` is the day that a
# record speaks for: the one that it states, or else that of its value or its report.
_REVIEW = columns(
    "text: status reason detail record",
    "flag: counted states_day",
    "time: reported_at",
    "number: state_day",
    pa.schema([("notes", pa.list_(NOTE))]),
)
_OF_TRADE = columns(_REVIEW, "flag: has_global_id", "time: started_at")
REVIEWED_SWAPS = columns(SWAPS, _OF_TRADE, "flag: is_alone", "number: rate_risk extrapolated_risk")
REVIEWED_REPOS = columns(REPOS, _OF_TRADE, "flag: is_cash is_loan is_negative needs_pool", "text: lot beside")
REVIEWED_MARGINS = columns(_POSITION, _MARGIN, _INITIAL_MARGIN, _REVIEW, "flag: is_alone")

RUN_KEY = columns("date: as_of_date", "text: run_id")
RUNS = columns(
    RUN_KEY,
    "text: stage ingest_id",
    "time: started_at finished_at",
    "count: funds scenarios rejected_records limits_breached",
    "number: priced_share",
    "text: code_version manifest",
)
