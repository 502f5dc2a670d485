"""The columns of each input, with the other names they go by. XML and publishers' files are read into the same."""

from typing import Literal

from liqstress.ingest.readers.flat.layout import UNREAD, Field, Layout
from liqstress.ingest.readers.regulations import regulated

_AS_OF = Field("as_of_date", "date", aliases=("snapshot_date", "reference_date", "state_date"))
_REPORTED = Field("reporting_timestamp", "timestamp", aliases=("reporting_time", "event_timestamp"))
_REPORTER_NAMES = ("reporting_counterparty", "reporting_counterparty_lei", "counterparty_1", "counterparty_id")
_OTHER_NAMES = ("other_counterparty", "other_counterparty_id", "other_counterparty_lei", "counterparty_2")
_UTI_NAMES = ("unique_transaction_identifier", "unique_transaction_identifier_uti", "unique_trade_identifier_uti")
_OPEN = ("open", "open ended", "open-ended", "open end", "open term", "open repo", "on demand", "at call", "evergreen")
_UNREAD = tuple(Field(name, rare=True) for name in UNREAD)


def _amount(name: str, *currency: str, required: bool = False, aliases: tuple[str, ...] = ()) -> Field:
    return Field(name, "number", required, aliases, unit="amount", currency=currency)


def _emir(of_trades: bool) -> tuple[Field, ...]:
    """What trade and margin reports share. Before Refit they were one."""
    currencies = {way: f"currency_of_the_initial_margin_{way}" for way in ("posted", "received")}
    return (
        _AS_OF,
        _REPORTED,
        Field("trade_id", required=of_trades, aliases=("uti", *_UTI_NAMES), unit="id"),
        Field("reporting_counterparty_id", required=True, aliases=_REPORTER_NAMES, unit="lei"),
        Field("id_of_the_other_counterparty", required=True, aliases=_OTHER_NAMES, unit="lei"),
        Field("action_type"),
        Field("collateralisation", required=not of_trades, aliases=("collateralization",)),
        Field("collateral_portfolio"),
        Field("collateral_portfolio_code", unit="id"),
        *map(Field, currencies.values()),
        *(_amount(f"initial_margin_{w}{when}", c) for w, c in currencies.items() for when in ("", "_pre_haircut")),
        *_UNREAD,
    )


def _leg(n: int) -> tuple[Field, ...]:
    def frequency(name: str, dtcc: str = "") -> tuple[Field, Field]:
        return (
            Field(f"{name}_leg_{n}_time_period", aliases=(f"{dtcc or name}_period_leg_{n}", f"{name}_leg_{n}")),
            Field(f"{name}_leg_{n}_multiplier", "number", aliases=(f"{dtcc or name}_period_multiplier_leg_{n}",)),
        )

    def step(name: str, kind: Literal["date", "number"], dtcc: str) -> Field:
        unit: Literal["amount"] | None = "amount" if kind == "number" else None
        return Field(f"step_{name}_leg_{n}", kind, aliases=(f"{dtcc}_leg_{n}",), era="future", unit=unit, repeats=True)

    return (
        Field(f"direction_of_leg_{n}"),
        Field(f"fixed_rate_of_leg_{n}", "number", aliases=(f"fixed_rate_leg_{n}",), unit="percent"),
        Field(f"fixed_rate_day_count_leg_{n}", aliases=(f"fixed_rate_day_count_convention_leg_{n}",)),
        *frequency("fixed_rate_payment_frequency"),
        Field(f"floating_rate_of_leg_{n}", aliases=(f"floating_rate_leg_{n}", f"underlier_id_leg_{n}")),
        Field(f"name_of_the_floating_rate_of_leg_{n}"),
        Field(f"identifier_of_the_floating_rate_of_leg_{n}"),
        Field(f"floating_rate_day_count_leg_{n}", aliases=(f"floating_rate_day_count_convention_leg_{n}",)),
        *frequency("floating_rate_payment_frequency"),
        *frequency("floating_rate_reference_period", "floating_rate_reference"),
        *frequency("floating_rate_reset_frequency"),
        Field(f"spread_notation_leg_{n}", aliases=(f"spread_notation_of_leg_{n}",), rare=True),
        Field(f"spread_of_leg_{n}", "number", unit="percent", noted=(f"spread_leg_{n}", f"spread_notation_leg_{n}")),
        step("date", "date", "effective_date_of_the_notional_amount"),
        step("end", "date", "end_date_of_the_notional_amount"),
        step("notional", "number", "notional_amount_in_effect_on_associated_effective_date"),
    )


MARGINS = regulated(Layout("EMIR margin state", _emir(of_trades=False), supplements=True))

_TRADE_FIELDS = (
    *_emir(of_trades=True),
    Field("counterparty_side"),
    Field("asset_class", required=True),
    Field("contract_type", required=True),
    Field("product_classification", aliases=("cfi",)),
    Field("cleared"),
    _amount("notional", "notional_currency_1", required=True, aliases=("notional_amount", "notional_amount_leg_1")),
    _amount("notional_amount_of_leg_2", "notional_currency_2", aliases=("notional_amount_leg_2",)),
    Field("notional_currency_1", required=True, aliases=("notional_currency", "notional_currency_leg_1")),
    Field("notional_currency_2", aliases=("notional_currency_leg_2", "notional_currency_of_leg_2")),
    Field("notional_schedule"),
    Field("execution_timestamp", "timestamp", era="past"),
    Field("effective_date", "date", True),
    Field("maturity_date", "date", True, era="future"),
    Field("maturity_date_of_the_underlying", "date", aliases=("maturity_date_of_the_underlier",), era="future"),
    Field("termination_date", "date"),
    _amount("value_of_contract", "currency_of_the_value", "notional_currency_1"),
    Field("currency_of_the_value"),
    Field("valuation_timestamp", "timestamp"),
    Field("underlying_identification"),
    Field("indicator_of_the_underlying_index"),
    Field("name_of_the_underlying_index", aliases=("upi_underlier_name",)),
    Field("exchange_rate", "number", aliases=("exchange_rate_1",), rare=True),
    Field("forward_exchange_rate", "number", rare=True),
    Field("option_type"),
    Field("option_style", aliases=("option_exercise_style", "exercise_style")),
    Field("strike_price", "number", aliases=("strike", "strike_price_cap_floor_rate"), unit="percent"),
    Field("strike_price_schedule", aliases=("strike_price_in_effect_on_associated_effective_date",), rare=True),
    Field("embedded_option_type", rare=True),
    Field("fixed_rate_notation", rare=True),  # Filled if the format itself settled the unit.
    *_leg(1),
    *_leg(2),
)
TRADES = regulated(Layout("EMIR trade state", _TRADE_FIELDS), MARGINS)


def _asset(of: Literal["collateral", "lent"]) -> tuple[Field, ...]:
    currency, needed = (f"{of}_currency", "principal_currency"), of == "collateral"
    return (
        Field(f"{of}_component"),
        Field(f"{of}_type"),
        Field(f"{of}_lot", rare=True),  # Tells equal assets of one report apart.
        Field(f"{of}_isin", required=needed, aliases=("isin",) * needed),
        _amount(f"{of}_market_value", *currency, required=needed),
        Field(f"{of}_currency"),
        _amount(f"{of}_nominal", *currency),
        Field(f"{of}_price_pct", "number", unit="percent"),
        Field(f"{of}_maturity", "date", era="future"),
    )


_REPO_FIELDS = (
    _AS_OF,
    _REPORTED,
    Field("uti", required=True, aliases=("trade_id", *_UTI_NAMES), unit="id"),
    Field("reporting_counterparty", "text", True, ("reporting_counterparty_id", *_REPORTER_NAMES[1:]), unit="lei"),
    Field("other_counterparty", "text", True, ("id_of_the_other_counterparty", *_OTHER_NAMES[1:]), unit="lei"),
    Field("counterparty_side", required=True),
    Field("type_of_sft", aliases=("sft_type",)),
    *map(Field, ("action_type", "master_agreement", "other_master_agreement", "net_exposure", "open_term")),
    Field("uncollateralised"),
    Field("value_date", "date", True, ("start_date",)),
    Field("maturity_date", "date", True, ("end_date",), era="future", blanks=_OPEN),
    Field("termination_date", "date"),
    _amount(
        "principal_amount", "principal_currency", "collateral_currency", aliases=("principal_amount_on_value_date",)
    ),
    Field("principal_currency"),
    *_asset("collateral"),
    Field("haircut", "number", unit="percent"),
    _amount("cash_collateral_amount", "cash_collateral_currency"),
    Field("cash_collateral_currency"),
    *_asset("lent"),
    _amount("loan_value", "lent_currency"),
)
REPOS = regulated(Layout("SFTR trade state", (*_REPO_FIELDS, *_UNREAD)))

_FUND_FIELDS = (
    Field("lei", required=True, aliases=("fund_lei", "aif_lei"), unit="lei"),
    Field("name", aliases=("fund_name",)),
    Field("manager_lei", aliases=("aifm_lei",)),
    Field("period_end", "date", True),
    Field("filed_at", "timestamp"),
    *map(Field, ("domicile", "national_code", "reporting_member_state", "filing_status", "last_filing")),
    Field("share_class_isin", repeats=True),
    Field("master_feeder_status", aliases=("is_feeder",)),
    Field("base_currency", required=True),
    _amount("nav", "base_currency", required=True, aliases=("net_asset_value",)),
    *(
        _amount(name, "base_currency", required=True)
        for name in ("unencumbered_cash", "mmf_holdings", "sovereign_bonds")
    ),
    *(
        _amount(name, "base_currency")
        for name in ("aum", "repo_borrowing", "sovereign_bills", "securities_posted", "other_sovereign_bonds")
    ),
)
FUNDS = regulated(Layout("AIFMD funds", (*_FUND_FIELDS, *_UNREAD)))

CURVES = Layout(
    "curves",
    (
        Field("date", "date", True, era="past"),
        Field("curve", required=True),
        Field("tenor_years", "number", True, unit="years"),
        Field("rate_pct", "number", True, unit="percent"),
        Field("compounding", required=True),
    ),
)

PAR_QUOTES = Layout(
    "par quotes",
    (
        Field("date", "date", True, ("quote_date", "curve_date", "as_of_date", "as_of", "valuation_date"), "past"),
        Field("curve", required=True, aliases=("curve_name", "curve_id", "index")),
        Field("tenor", required=True, aliases=("term",)),
        # Not a bare "rate", which could be a zero rate.
        Field(
            "par_rate_pct",
            "number",
            True,
            ("par_rate", "swap_rate", "mid", "mid_rate", "px_mid", "px_last", "quote"),
            unit="percent",
        ),
    ),
)

FIXINGS = Layout(
    "fixings",
    (
        Field("index", required=True),
        Field("date", "date", True, era="past"),
        Field("value", "number", True, unit="percent"),
        Field("release_date", "date"),
    ),
)

EXCHANGE_RATES = Layout(
    "exchange rates",
    (Field("date", "date", True, era="past"), Field("currency", required=True), Field("per_eur", "number", True)),
)

BONDS = Layout(
    "bonds",
    (
        Field("isin", required=True),
        Field("name"),
        Field("currency", required=True),
        Field("coupon_pct", "number", True, unit="percent"),
        Field("maturity_date", "date", True, era="future"),
        Field("index_linked", required=True),
        Field("government", rare=True),
        Field("first_issue_date", "date", era="past"),
        Field("first_coupon_date", "date"),
        Field("index_lag_months", "number"),
        Field("base_rpi", "number"),
        Field("coupons_per_year", "number"),
        Field("amount_in_issue", "number", unit="amount", currency=("currency",)),
        Field("nominal_in_issue", "number", unit="amount", currency=("currency",)),
        Field("daily_volume", "number", unit="amount", currency=("currency",)),
        Field("price_date", "date"),
        Field("yield_pct", "number", unit="percent"),
        Field("clean_price", "number"),
        Field("modified_duration", "number"),
        Field("convexity", "number"),
    ),
)

ENTITIES = Layout(
    "entities",
    (
        Field("lei", required=True),
        Field("name", required=True, aliases=("Entity.LegalName", "legal_name")),
        Field("country", aliases=("Entity.LegalAddress.Country",)),
        Field("parent_lei"),
    ),
)

RELATIONSHIPS = Layout(
    "entity relationships",
    (
        Field("child_lei", required=True, aliases=("Relationship.StartNode.NodeID",)),
        Field("parent_lei", required=True, aliases=("Relationship.EndNode.NodeID",)),
        Field("relationship", required=True, aliases=("Relationship.RelationshipType",)),
        Field("status", aliases=("Relationship.RelationshipStatus",)),
    ),
)

# The two party columns and the trade id of the datasets that are filtered by fund.
PARTY_FIELDS = {
    TRADES.name: ("reporting_counterparty_id", "id_of_the_other_counterparty", "trade_id"),
    MARGINS.name: ("reporting_counterparty_id", "id_of_the_other_counterparty", "trade_id"),
    REPOS.name: ("reporting_counterparty", "other_counterparty", "uti"),
}

# A table of trades needs a column from each group, or only from the first if it is of these and has no fixed leg.
OF_OTHER_PRODUCTS = {"notional_currency_2", "strike_price", "underlying_identification", "name_of_the_underlying_index"}
TRADES_NEED_ONE_OF = (
    ("counterparty_side", "direction_of_leg_1", "direction_of_leg_2"),
    ("fixed_rate_of_leg_1", "fixed_rate_of_leg_2"),
    (
        "floating_rate_of_leg_1",
        "floating_rate_of_leg_2",
        "name_of_the_floating_rate_of_leg_1",
        "name_of_the_floating_rate_of_leg_2",
        "underlying_identification",
        "indicator_of_the_underlying_index",
        "name_of_the_underlying_index",
    ),
)
