"""The columns of each input, with the other names they go by. XML and publishers' files are read into the same."""

from liqstress.ingest.readers.flat.layout import Field, Layout

_AS_OF = Field("as_of_date", "date", aliases=("snapshot_date", "reference_date", "state_date"))
_REPORTED = Field("reporting_timestamp", "timestamp", aliases=("reporting_time", "event_timestamp"))
_REPORTER_NAMES = ("reporting_counterparty", "reporting_counterparty_lei", "counterparty_1", "counterparty_id")
_OTHER_NAMES = ("other_counterparty", "other_counterparty_id", "other_counterparty_lei", "counterparty_2")
_EMIR_PARTIES = (
    Field("reporting_counterparty_id", required=True, aliases=_REPORTER_NAMES, unit="lei"),
    Field("id_of_the_other_counterparty", required=True, aliases=_OTHER_NAMES, unit="lei"),
)
_OPEN = ("open", "open ended", "open-ended", "open end", "open term", "open repo", "on demand", "at call", "evergreen")
_COLLATERAL_CURRENCY = ("collateral_currency", "principal_currency")
_INITIAL_MARGIN = (
    Field("initial_margin_posted", "number", unit="amount", currency=("currency_of_the_initial_margin_posted",)),
    Field("currency_of_the_initial_margin_posted"),
)


def _leg(n: int) -> tuple[Field, ...]:
    def frequency(name: str, dtcc: str) -> tuple[Field, Field]:
        return (
            Field(f"{name}_leg_{n}_time_period", aliases=(f"{dtcc}_period_leg_{n}", f"{name}_leg_{n}")),
            Field(f"{name}_leg_{n}_multiplier", "number", aliases=(f"{dtcc}_period_multiplier_leg_{n}",)),
        )

    return (
        Field(f"direction_of_leg_{n}"),
        Field(f"fixed_rate_of_leg_{n}", "number", aliases=(f"fixed_rate_leg_{n}",), unit="percent"),
        Field(f"fixed_rate_day_count_leg_{n}", aliases=(f"fixed_rate_day_count_convention_leg_{n}",)),
        *frequency("fixed_rate_payment_frequency", "fixed_rate_payment_frequency"),
        Field(f"floating_rate_of_leg_{n}", aliases=(f"floating_rate_leg_{n}", f"underlier_id_leg_{n}")),
        Field(f"name_of_the_floating_rate_of_leg_{n}"),
        Field(f"identifier_of_the_floating_rate_of_leg_{n}"),
        Field(f"floating_rate_day_count_leg_{n}", aliases=(f"floating_rate_day_count_convention_leg_{n}",)),
        *frequency("floating_rate_payment_frequency", "floating_rate_payment_frequency"),
        *frequency("floating_rate_reference_period", "floating_rate_reference"),
        Field(f"spread_of_leg_{n}", "number", unit="percent"),
    )


TRADES = Layout(
    "EMIR trade state",
    (
        _AS_OF,
        _REPORTED,
        Field("trade_id", required=True, aliases=("uti", "unique_transaction_identifier"), unit="id"),
        *_EMIR_PARTIES,
        Field("counterparty_side", aliases=("direction",)),
        Field("asset_class", required=True),
        Field("contract_type", required=True),
        Field("product_classification", aliases=("cfi",)),
        Field("action_type"),
        Field(
            "notional",
            "number",
            True,
            ("notional_amount", "notional_amount_of_leg_1", "notional_amount_leg_1"),
            unit="amount",
            currency=("notional_currency_1",),
        ),
        Field("notional_currency_1", required=True, aliases=("notional_currency", "notional_currency_leg_1")),
        Field("notional_currency_2", aliases=("notional_currency_leg_2",)),
        Field("notional_schedule"),
        Field("execution_timestamp", "timestamp", era="past"),
        Field("effective_date", "date", True),
        Field("maturity_date", "date", True, ("expiration_date",), era="future"),
        Field("maturity_date_of_the_underlying", "date", era="future"),
        Field("termination_date", "date", aliases=("early_termination_date",)),
        Field(
            "value_of_contract",
            "number",
            aliases=("valuation_amount",),
            unit="amount",
            currency=("currency_of_the_value", "notional_currency_1"),
        ),
        Field("currency_of_the_value", aliases=("valuation_currency",)),
        Field("valuation_timestamp", "timestamp"),
        Field("collateralisation", aliases=("collateralisation_category", "collateralization")),
        Field("collateral_portfolio_code", unit="id"),
        *_INITIAL_MARGIN,
        Field("underlying_identification"),
        Field("name_of_the_underlying_index", aliases=("upi_underlier_name",)),
        *_leg(1),
        *_leg(2),
    ),
)

MARGINS = Layout(
    "EMIR margin state",
    (
        _AS_OF,
        _REPORTED,
        *_EMIR_PARTIES,
        Field("trade_id", unit="id"),
        Field("collateral_portfolio_code", unit="id"),
        Field("collateralisation"),
        *_INITIAL_MARGIN,
        Field(
            "initial_margin_received", "number", unit="amount", currency=("currency_of_the_initial_margin_received",)
        ),
        Field("currency_of_the_initial_margin_received"),
    ),
)

REPOS = Layout(
    "SFTR trade state",
    (
        _AS_OF,
        _REPORTED,
        Field("uti", required=True, aliases=("trade_id", "unique_transaction_identifier"), unit="id"),
        Field(
            "reporting_counterparty",
            required=True,
            aliases=("reporting_counterparty_id", *_REPORTER_NAMES[1:]),
            unit="lei",
        ),
        Field(
            "other_counterparty", required=True, aliases=("id_of_the_other_counterparty", *_OTHER_NAMES[1:]), unit="lei"
        ),
        Field("counterparty_side", required=True),
        Field("type_of_sft", aliases=("sft_type",)),
        Field("action_type"),
        Field("master_agreement", aliases=("master_agreement_type",)),
        Field("net_exposure", aliases=("collateralisation_of_net_exposure",)),
        Field("value_date", "date", True, ("start_date",)),
        Field("maturity_date", "date", True, ("end_date",), era="future", blanks=_OPEN),
        Field("termination_date", "date"),
        Field(
            "principal_amount",
            "number",
            aliases=("principal_amount_on_the_value_date",),
            unit="amount",
            currency=("principal_currency", "collateral_currency"),
        ),
        Field("principal_currency", aliases=("principal_amount_currency",)),
        Field("collateral_type", aliases=("type_of_collateral_component",)),
        Field("collateral_isin", required=True, aliases=("identification_of_a_security_used_as_collateral", "isin")),
        Field("collateral_market_value", "number", True, unit="amount", currency=_COLLATERAL_CURRENCY),
        Field("collateral_currency"),
        Field("collateral_nominal", "number", unit="amount", currency=_COLLATERAL_CURRENCY),
        Field("collateral_price_pct", "number", unit="percent"),
        Field("collateral_maturity", "date", aliases=("maturity_date_of_the_security",), era="future"),
        Field("haircut", "number", aliases=("haircut_or_margin",), unit="percent"),
    ),
)

FUNDS = Layout(
    "AIFMD funds",
    (
        Field("lei", required=True, aliases=("fund_lei", "aif_lei"), unit="lei"),
        Field("name", aliases=("fund_name", "aif_name")),
        Field("manager_lei", aliases=("aifm_lei",)),
        Field("domicile"),
        Field("period_end", "date", True, ("reporting_period_end_date",)),
        Field("filed_at", "timestamp"),
        Field("filing_status"),
        Field("master_feeder_status"),
        Field("base_currency", required=True),
        Field("nav", "number", True, ("net_asset_value",), unit="amount", currency=("base_currency",)),
        Field("aum", "number", unit="amount", currency=("base_currency",)),
        Field("unencumbered_cash", "number", True, unit="amount", currency=("base_currency",)),
        Field("mmf_holdings", "number", True, unit="amount", currency=("base_currency",)),
        Field("sovereign_bonds", "number", True, unit="amount", currency=("base_currency",)),
        Field("repo_borrowing", "number", unit="amount", currency=("base_currency",)),
        Field("sovereign_bills", "number", unit="amount", currency=("base_currency",)),
        Field("securities_posted", "number", unit="amount", currency=("base_currency",)),
    ),
)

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

# A table of trades needs at least one column from each group.
TRADES_NEED_ONE_OF = (
    ("counterparty_side", "direction_of_leg_1", "direction_of_leg_2"),
    ("fixed_rate_of_leg_1", "fixed_rate_of_leg_2"),
    (
        "floating_rate_of_leg_1",
        "floating_rate_of_leg_2",
        "name_of_the_floating_rate_of_leg_1",
        "name_of_the_floating_rate_of_leg_2",
        "underlying_identification",
        "name_of_the_underlying_index",
    ),
)
