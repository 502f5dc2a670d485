"""Bond reference data, and stand-ins for bonds that have none."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import LAST_DAY, Flags, Texts, to_day
from liqstress.ingest.readers.layouts import BONDS as LAYOUT
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.review import codes
from liqstress.ingest.review.ledger import Ledger, all_but_last, conflicting
from liqstress.ingest.review.records import Records, among, first_given, make_table, mapped
from liqstress.lake.schemas import BONDS
from liqstress.pricing.bonds import par_bonds

_TERMS = ["coupon_pct", "maturity_date", "index_linked", "currency", "index_lag_months", "base_rpi"]
_QUOTES = ["yield_pct", "clean_price", "modified_duration", "convexity"]
_DECIMALS_COMPARED = 4
# The second adds the countries whose treasuries have ISIN ranges of their own.
_INTERNATIONAL = "XS|EU"
_OTHER_ISSUERS = f"{_INTERNATIONAL}|US(?!912)|DE(?!0001|000BU)|JP(?!1)|ES(?!0000)"


def read_bonds(sources: Sequence[Source], date: dt.date, ledger: Ledger) -> pd.DataFrame:
    """One row for each ISIN, naming its `file`. Terms may come from one file and prices from another."""
    records = ledger.read(sources, LAYOUT)
    isin = records.coded("isin", codes.identifier)
    typed = [field.name for field in LAYOUT.fields if field.kind != "text"]
    priced_on = records.day("price_date")
    is_stale = ~np.isnan(priced_on) & (priced_on != to_day(date))
    records.leave_out(is_stale & ~_only_source_of_terms(records, isin, is_stale), "other_day")
    records.repair(is_stale, "terms_without_price", "price_date", records.raw["price_date"], None)
    records.require("isin", "currency")
    currency = records.coded("currency", codes.identifier)
    records.reject(pd.isna(isin) | pd.isna(currency), "missing_value", "isin or currency is a placeholder")
    # Shocks go by currency, so a gilt under another name for sterling would escape them.
    records.reject(among(currency, "GBX", "STG", "UKP"), "implausible_value", ("currency ", currency, " is not GBP"))
    records.reject_unreadable(*(name for name in typed if name not in _QUOTES))
    with records.only(~is_stale):
        records.reject_unreadable(*_QUOTES)
    records.reject(records.day("maturity_date") > LAST_DAY, "implausible_value", "undated bonds are not priced")
    linked = records.coded("index_linked", codes.YES_OR_NO)
    records.reject(
        pd.isna(linked), "unreadable_value", ("index_linked '", records.raw["index_linked"], "' is not true or false")
    )
    columns = {
        "isin": isin,
        "name": records.raw["name"],
        "currency": currency,
        "index_linked": among(linked, "yes"),
        "government": mapped({"yes": True, "no": False}.get, records.coded("government", codes.YES_OR_NO)),
        "assumed_par": np.zeros(records.count, bool),
        **{name: records.typed[name] for name in typed},
        **{name: np.where(is_stale, np.nan, records.number(name)) for name in _QUOTES},
    }
    no_duration = columns["modified_duration"] == 0
    records.repair(no_duration, "zero_duration_ignored", "modified_duration", "0", None)
    for name in ("modified_duration", "convexity"):
        columns[name] = np.where(no_duration, np.nan, columns[name])
    for name in (*_TERMS, *_QUOTES):
        values = np.asarray(columns[name])
        # Publishers give the same figure to different numbers of decimals.
        with np.errstate(over="ignore"):
            compared = values.round(_DECIMALS_COMPARED) if values.dtype == float else values
        clash = conflicting(records.used & ~pd.isna(values), [isin], [compared])
        records.warn(clash, "conflicting_reports", f"files disagree on {name}; the last was used")
    merging = records.used
    table = make_table(columns, BONDS).filter(merging)
    records.supersede(all_but_last(records.used, [isin, records.files]))
    ledger.enter("market", records, isin)
    if records.present("price_date").any() and not (priced_on == to_day(date)).any():
        ledger.warn("market", "no_prices_on_date", f"No bond price is dated {date}, so yields come from the curves.")
    rows = bonds_frame(table)
    merged = rows.groupby("isin", as_index=False).last()
    # Price lists abbreviate names, whichever file comes last.
    full_names = rows[np.isnan(priced_on[merging])].groupby("isin")["name"].last()
    merged["name"] = first_given(merged["isin"].map(full_names), merged["name"])
    files = pd.Series(records.files[merging]).groupby(rows["isin"]).agg(lambda names: ", ".join(sorted(set(names))))
    return bonds_frame(pa.Table.from_pandas(merged, BONDS, preserve_index=False)).assign(file=files.to_numpy())


def _only_source_of_terms(records: Records, isin: Texts, is_stale: Flags) -> Flags:
    """One row of another day for each bond that would otherwise have no terms. Its price is not used."""
    has_terms = records.used & records.present("currency") & records.present("index_linked")
    has_terms &= ~np.isnan(records.number("coupon_pct") + records.day("maturity_date"))
    wanted = has_terms & is_stale & ~pd.Series(isin).isin(isin[has_terms & ~is_stale]).to_numpy()
    return wanted & ~all_but_last(wanted, [isin])


def is_government(isin: Texts, reference: pd.DataFrame) -> Flags:
    """As the bond files say. Where they do not, it is unless the ISIN rules that out."""
    stated = dict(zip(reference["isin"], reference["government"], strict=True))

    def judged(code: str | None) -> bool:
        if code is None or not pd.isna(stated.get(code)):
            return code is not None and bool(stated[code])
        return not re.match(_INTERNATIONAL if code in stated else _OTHER_ISSUERS, code)

    return mapped(judged, isin, dtype=bool)


def bonds_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False)


def with_assumed_bonds(reference: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """Adds a par bond, at its latest reported maturity, for each ISIN in `lines` that has no reference data."""
    unlisted = lines[lines["isin"].notna() & ~lines["isin"].isin(reference["isin"])]
    found = unlisted.groupby("isin", as_index=False).agg(
        currency=("currency", "max"), maturity=("bond_maturity", "max")
    )
    # The currency of a valuation need not be the bond's, and a gilt taken for a euro bond would escape the shock.
    currency = found["currency"].mask(found["isin"].astype(str).str.startswith("GB"), "GBP")
    return par_bonds(reference, found["isin"], currency, found["maturity"])
