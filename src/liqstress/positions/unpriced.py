"""The trades that could not be priced, as far as their size is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats, Ints, Texts
from liqstress.positions.funds import Funds

YEARS_IF_UNKNOWN = 30


@dataclass(frozen=True, eq=False)
class Unpriced:
    """Amounts are in the fund's base currency. `pledged` and `has_unsized` are by fund."""

    fund: Ints
    is_repo: Flags
    currency: Texts
    currency_2: Texts  # of an FX trade
    years: Floats
    notional: Floats
    pledged: Floats
    has_unsized: Flags


def arrange_unpriced(funds: Funds, rows: pd.DataFrame) -> Unpriced:
    rows = rows[rows["fund_lei"].isin(funds.lei)]
    fund = funds.lei.get_indexer(rows["fund_lei"])
    notional, pledged = (np.nan_to_num(funds.in_base(fund, rows[n], rows["currency"])) for n in ("notional", "pledged"))
    # An older run kept neither the kind nor the currency of its unpriced trades.
    is_known = rows["dataset"].notna().to_numpy()
    unsized = np.bincount(fund, np.where(is_known, rows["unsized"], rows["trades"]).astype(float), len(funds))
    days = (rows["maturity_date"].astype("M8[s]") - np.datetime64(funds.market.day, "D")).dt.days.to_numpy(float)
    sized = is_known & (notional > 0)
    return Unpriced(
        fund=fund[sized],
        is_repo=(rows["dataset"] == "sftr").to_numpy()[sized],
        currency=rows["currency"].to_numpy(object)[sized],
        currency_2=rows["currency_2"].to_numpy(object)[sized],
        years=np.where(days > 0, days / 365, YEARS_IF_UNKNOWN)[sized],
        notional=notional[sized],
        pledged=np.bincount(fund, pledged, len(funds)).astype(float),
        has_unsized=unsized > 0,
    )
