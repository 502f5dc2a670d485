"""Terms and prices for the bonds that reference data cannot price, from the lines that hold them."""

import numpy as np
import pandas as pd

from liqstress.dates.days import LAST_DAY, Flags, Floats, Texts
from liqstress.ingest.reference.bonds import bonds_frame
from liqstress.ingest.review import codes
from liqstress.ingest.review.ledger import Delivery
from liqstress.ingest.review.records import among, first_given, make_table, mapped
from liqstress.lake.schemas import BONDS
from liqstress.market.snapshot import Market
from liqstress.pricing.bond_flows import remaining_flows
from liqstress.pricing.bond_terms import read_terms
from liqstress.pricing.bonds import price_bonds

_RATE_TYPE = codes.Codes(
    {
        "fixed": "FIXED FIX ZERO ZEROCOUPON",
        "floating": "FLOATING FLOAT FLOATER FRN",
        "variable": "VARIABLE",
        "linked": "INFLATIONLINKED INFATIONLINKED INFLATION INDEXLINKED",  # The template itself has the misspelling.
    }
)
_PERPETUAL_DAYS = 36_500
# So near a floater's next reset, the manager's duration is the better one: it knows the fixing date and the margin.
_NEAR_RESET_YEARS = 0.1
# Outside these, the nominal is a count of bonds or in other units.
_LOWEST_PRICE, _HIGHEST_PRICE, _HIGHEST_LINKED_PRICE = 3, 300, 900
_HIGHEST_COUPON_PCT, _LONGEST_DURATION = 50, 100
# A price that gives a lower real yield includes past inflation.
_LOWEST_REAL_YIELD_PCT = -4
_LARGEST_FRACTION, _LOWEST_USUAL_COUPON_PCT = 0.25, 0.1


def with_line_bonds(
    records: Delivery, isin: Texts, government: Flags, reference: pd.DataFrame, market: Market
) -> pd.DataFrame:
    """`reference`, such that every used line's bond prices. The other lines are rejected."""
    listed = price_bonds(reference[reference["isin"].isin(isin[records.used])], market).table
    with records.only(~pd.Series(isin).isin(listed["isin"][listed["failure"].isna()]).to_numpy()):
        stated = reference.set_index("isin", drop=False).reindex(isin).reset_index(drop=True)
        ways = _ways_to_price(records, isin, government, stated, market)
        priced = price_bonds(ways, market).table
        has_uplift = priced["index_linked"] & (priced["source"] == "price")
        priced.loc[has_uplift & (priced["yield_pct"] < _LOWEST_REAL_YIELD_PCT), "failure"] = "The price has inflation."
        tried = ways.assign(duration=priced["modified_duration"])[priced["failure"].isna()]
        # Where lines disagree, the longest duration errs on the safe side.
        tried = tried.sort_values(["rank", "duration"], ascending=[True, False], kind="stable")
        chosen = tried.drop_duplicates("isin").set_index("isin", drop=False)
        rule, duration = (chosen[name].reindex(isin).to_numpy() for name in ("rule", "duration"))
        failure = mapped(priced.drop_duplicates("isin").set_index("isin")["failure"].get, isin)
        records.reject(pd.isna(rule), "bond_not_priced", (records.raw["isin"], ": ", failure))
        records.repair(records.used, rule, "modified_duration", records.raw["modified_duration"], duration)
        own = tried.drop_duplicates("line").set_index("line")["duration"].reindex(range(records.count)).to_numpy()
        differs = np.abs(own - duration) > 0.5 + 0.1 * duration
        records.warn(differs, "conflicting_reports", ("lines give ", isin, " different terms"))
    rows = chosen[reference.columns].astype(reference.dtypes.to_dict()).assign(from_holdings="yes")
    return pd.concat([reference[~reference["isin"].isin(rows["isin"])], rows], ignore_index=True)


def _ways_to_price(
    records: Delivery, isin: Texts, government: Flags, stated: pd.DataFrame, market: Market
) -> pd.DataFrame:
    """Terms for each used `line` under each `rule` that suits it. The lowest `rank` that prices is the best."""
    kind = records.coded("rate_type", _RATE_TYPE)
    kind[among(records.coded("index_linked", codes.YES_OR_NO), "yes")] = "linked"
    records.repair(pd.isna(kind) & stated["isin"].isna().to_numpy(), "fixed_rate", "rate_type", kind, "Fixed")
    end, call = records.day("maturity_date"), records.day("call_date")
    resets_at_call = among(kind, "variable") & (call > market.day) & ~(call > end)
    is_perpetual = ~resets_at_call & (end > min(market.day + _PERPETUAL_DAYS, LAST_DAY))
    end = np.select([resets_at_call, is_perpetual], [call, market.day + _PERPETUAL_DAYS], end)
    records.repair(
        resets_at_call, "priced_to_call", "maturity_date", records.raw["maturity_date"], records.raw["call_date"]
    )
    records.repair(is_perpetual, "perpetual", "maturity_date", records.raw["maturity_date"], "in 100 years")
    own = _terms(records, isin, kind, end).assign(government=government, file=records.files)
    terms = stated.where(stated.notna(), own).astype(own.dtypes.to_dict())

    read = read_terms(terms, market.day)
    is_live = (read.maturity > read.settlement) & (read.maturity <= LAST_DAY)
    is_live &= records.used & np.isin(read.frequency, (1, 2, 3, 4, 6, 12))
    flows = remaining_flows(read, is_live)
    price = _clean_price(records, terms, read.coupon * np.where(is_live, flows.accrued_years, 0))
    # A rate that resets by settlement is already fixed, so the risk runs to the reset after it.
    to_reset = np.where(is_live, (flows.next_coupon_day - market.day) / 365, np.nan)
    to_reset /= 1 + np.nan_to_num(read.coupon).clip(0) / 100 * to_reset
    reported = records.number("modified_duration")
    reported[~((reported > 0) & (reported < _LONGEST_DURATION))] = np.nan

    def lasting(duration: Floats) -> pd.DataFrame:
        """With no coupon, a bond moves as one payment of that duration."""
        return terms.assign(coupon_pct=np.nan, modified_duration=duration, convexity=duration * (duration + 0.5))

    floats, linked = among(kind, "floating"), terms["index_linked"].to_numpy()
    has_unknown_flows = is_perpetual | (among(kind, "variable") & ~resets_at_call)
    rules = (
        ("reported_duration", floats & (np.abs(reported - to_reset) < _NEAR_RESET_YEARS), lasting(reported)),
        ("duration_to_reset", floats, lasting(to_reset)),
        ("reported_duration", has_unknown_flows, lasting(reported)),
        ("priced_on_curve", linked, terms),
        ("priced_from_line", ~np.isnan(price), terms.assign(clean_price=price)),
        ("priced_on_curve", ~linked, terms),
        ("zero_real_yield", linked & ~np.isnan(price), terms.assign(yield_pct=0.0)),
        ("reported_duration", ~np.isnan(reported), lasting(reported)),
    )
    ways = (
        rows.assign(rule=rule, rank=rank, line=rows.index)[records.used & suits]
        for rank, (rule, suits, rows) in enumerate(rules)
    )
    return pd.concat(ways, ignore_index=True)


def _terms(records: Delivery, isin: Texts, kind: Texts, end: Floats) -> pd.DataFrame:
    given = records.coded("bond_currency", codes.identifier)
    # The currency of a valuation need not be the bond's, and a gilt taken for a euro bond would escape the shock.
    is_sterling = among(given, "GBX", "STG", "UKP") | (pd.isna(given) & np.char.startswith(isin.astype(str), "GB"))
    currency = np.where(is_sterling, "GBP", first_given(given, records.coded("currency", codes.identifier)))
    records.repair(currency != given, "assumed_currency", "bond_currency", given, currency)
    frequency = records.number("coupons_per_year")
    usable = np.where(np.isin(frequency, (1, 2, 3, 4, 6, 12, 52)), np.minimum(frequency, 12), np.nan)
    records.repair(usable != frequency, "usual_frequency", "coupons_per_year", records.raw["coupons_per_year"], usable)
    columns = dict.fromkeys(BONDS.names, np.full(records.count, np.nan)) | {
        "isin": isin,
        "name": records.raw["name"],
        "currency": currency,
        "index_linked": among(kind, "linked"),
        **dict.fromkeys(("assumed_par", "government"), np.zeros(records.count, bool)),
        "maturity_date": end,
        "coupon_pct": _coupon(records),
        "coupons_per_year": usable,
    }
    return bonds_frame(make_table(columns, BONDS))


def _per_hundred(records: Delivery, amount: Floats) -> Floats:
    return np.abs(100 * amount / records.number("nominal"))


def _coupon(records: Delivery) -> Floats:
    """In percent. Interest accrued far beyond a year's coupon shows that a file gives fractions."""
    coupon = records.number("coupon_pct")
    accrued = _per_hundred(records, records.number("dirty_value") - records.number("clean_value"))
    evidence = pd.DataFrame({"coupon": coupon, "proof": (coupon > 0) & (accrued > 5 * coupon)})
    highest, is_proved = evidence.groupby(records.files).transform("max").to_numpy(float).T
    is_fraction = (highest < _LARGEST_FRACTION) & (is_proved == 1)
    records.repair(is_fraction & (coupon > 0), "fraction_as_percent", "coupon_pct", coupon, 100 * coupon)
    is_doubtful = ~is_fraction & (coupon > 0) & (highest < _LOWEST_USUAL_COUPON_PCT)
    records.warn(is_doubtful, "may_be_fraction", ("coupon_pct ", coupon, " is taken as percent"))
    return np.where(coupon < _HIGHEST_COUPON_PCT, np.where(is_fraction, 100 * coupon, coupon), np.nan)


def _clean_price(records: Delivery, terms: pd.DataFrame, accrued: Floats) -> Floats:
    is_in_own_currency = records.coded("currency", codes.identifier) == terms["currency"].to_numpy()
    dirty = first_given(
        records.number("dirty_value"), np.where(is_in_own_currency, records.number("market_value"), np.nan)
    )
    clean = _per_hundred(records, records.number("clean_value"))
    prices = np.array([records.number("clean_price"), clean, _per_hundred(records, dirty) - accrued])
    is_plausible = (prices >= _LOWEST_PRICE) & (
        prices <= np.where(terms["index_linked"], _HIGHEST_LINKED_PRICE, _HIGHEST_PRICE)
    )
    return first_given(*np.where(is_plausible, prices, np.nan))
