"""Recognises the interest rate futures that are not on a bond."""

from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import LAST_DAY, Flags, add_months
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import first_given
from liqstress.ingest.trades import leg_fields
from liqstress.ingest.trades.common import Trades, reject_options, reject_second_currency, trial_values, unknown_end
from liqstress.ingest.trades.leg_labels import (
    LEG_SOURCES,
    UNDERLYING_SOURCES,
    LegIndex,
    check_label,
    either,
    label_columns,
    read_labels,
)
from liqstress.pricing.futures import RATE_FUTURE, price_rate_futures

_USUAL_MONTHS = 3


def recognises(records: FundRecords) -> Flags:
    return records.is_of("rates") & records.is_a("future")


def read(records: FundRecords, trades: Trades) -> dict[str, Any]:
    reject_options(records)
    reject_second_currency(records, trades)
    records.require("maturity_date")
    every = np.ones(records.count, bool)
    named, on_legs = (
        read_labels(records, trades.currency, fields, records.used)
        for fields in (UNDERLYING_SOURCES, [source.format(leg) for leg in (1, 2) for source in LEG_SOURCES])
    )
    is_named = ~pd.isna(named["text"]) & ((named["method"] != "unknown") | pd.isna(on_legs["text"]))
    label = either(is_named, named, on_legs)
    records.reject(pd.isna(label["text"]), "missing_value", "no field names the future's underlying")
    check_label(records, label, every, "a bond, a contract or an index")
    stated = first_given(label["tenor_months"], *(leg_fields.reference_months(records, leg) for leg in (1, 2)))
    months = first_given(stated, _USUAL_MONTHS)
    index = LegIndex(records, label | {"tenor_months": months}, months, trades.currency, every)
    records.reject(index.is_inflation | (months == 0), "unsupported_product", ("a future on ", label["text"]))
    records.repair(np.isnan(stated), "default_tenor", "index", label["text"], f"{_USUAL_MONTHS} months")
    records.reject(trades.maturity_date > LAST_DAY, "implausible_value", ("maturity ", records.raw["maturity_date"]))

    # A future on a term rate expires when that fixes, and one on an overnight rate when its period ends.
    expiry = np.where(records.used, trades.maturity_date, records.today).astype(int)
    other_end = add_months(expiry, np.where(records.used, np.where(index.is_term, months, -months), 0).astype(int))
    terms = {
        "product": np.full(records.count, RATE_FUTURE, object),
        "index": index.name,
        "receives_fixed": leg_fields.for_the_fund(records, "is long", leg_fields.buys(records)),
        "effective_date": np.minimum(expiry, other_end),
        "underlying_maturity": np.where(records.used, np.maximum(expiry, other_end), unknown_end(records)),
    }
    return terms | {"model_value": trial_values(records, trades, terms, price_rate_futures)} | label_columns(label)
