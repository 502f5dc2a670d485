"""The columns of a fund's holdings: flat by name, or by their numbers in FinDatEx's Tripartite Template (TPT)."""

from dataclasses import replace

from liqstress.ingest.readers.flat.layout import Field, Layout

_DAYS = ("date", "valuation_date", "snapshot_date", "reference_date", "holdings_date", "position_date", "as_of")
_IN_EVERY_TEMPLATE = ("as_of_date", "portfolio_nav", "cic", "bond_currency")
_TEXTS = {
    "cic": "12",
    "contract_id": "16",
    "name": "17",
    "asset_or_liability": "17b",
    "bond_currency": "21",
    "rate_type": "32",
    "embedded_in": "95",
    "pledged": "106",
    "issuer_lei": "115",
}
_AMOUNTS = {"portfolio_nav": "5", "nominal": "19", "dirty_value": "22", "clean_value": "23"}

FLAT_HOLDINGS = Layout(
    "holdings",
    (
        Field("fund_lei", required=True, aliases=("lei", "aif_lei"), unit="lei", number="1"),
        Field("isin", required=True, number="14"),
        Field("market_value", "number", True, unit="amount", currency=("currency",), number="24"),
        Field("currency", required=True, number="4"),
        Field("as_of_date", "date", aliases=_DAYS, era="past", number="6"),
        *(Field(name, number=number, rare=True) for name, number in _TEXTS.items()),
        *(Field(name, "number", unit="amount", number=number, rare=True) for name, number in _AMOUNTS.items()),
        Field("coupon_pct", "number", unit="percent", number="33", rare=True),
        Field("coupons_per_year", "number", number="38", rare=True),
        Field("maturity_date", "date", era="future", number="39", rare=True),
        Field("call_date", "date", era="future", number="43", rare=True),
        Field("modified_duration", "number", number="90", rare=True),
        Field("clean_price", "number", rare=True),
        *(Field(name, rare=True) for name in ("government", "index_linked")),
    ),
)

# The template's headers state no units: the (B) that ends some of them names a currency, and not billions.
TPT = Layout(
    "TPT holdings",
    tuple(
        replace(field, required=field.required or field.name in _IN_EVERY_TEMPLATE, unit=None)
        for field in FLAT_HOLDINGS.fields
    ),
    numbered=True,
)
