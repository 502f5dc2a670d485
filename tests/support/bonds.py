import numpy as np
import pandas as pd

_DATES = ("maturity_date", "first_issue_date", "first_coupon_date")
_NUMBERS = (
    *("coupon_pct", "index_lag_months", "base_rpi", "coupons_per_year"),
    *("yield_pct", "clean_price", "modified_duration", "convexity"),
)
_BLANK = {"isin": None, "name": None, "currency": "GBP", "index_linked": False, "assumed_par": False}


def bond_table(**columns):
    """Input for `price_bonds` from single values or lists; what is left out is unknown."""
    rows = max(np.size(values) for values in columns.values())
    blank = _BLANK | dict.fromkeys(_DATES) | dict.fromkeys(_NUMBERS, np.nan)
    table = pd.DataFrame(blank | columns, index=range(rows))
    return table.astype(dict.fromkeys(_DATES, "M8[s]"))
