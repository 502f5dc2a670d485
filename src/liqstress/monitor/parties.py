"""Which group a counterparty belongs to, and who stands for a fund at manager level."""

from typing import Any

import numpy as np
import pandas as pd

UNKNOWN = "UNKNOWN"


def parents(leis: Any, funds: pd.DataFrame, entities: pd.DataFrame) -> np.ndarray:
    """A fund of the sector stays itself. Unidentified parties, which ingestion keeps apart by trade, become one."""
    codes, names = pd.factorize(np.asarray(leis, object), use_na_sentinel=False)
    own = pd.Series(names, dtype=object).fillna(UNKNOWN)
    own = own.mask(own.str.startswith(f"{UNKNOWN}:"), UNKNOWN)
    parent = entities.drop_duplicates("lei").set_index("lei")["parent_lei"].reindex(own).to_numpy(object)
    return np.where(pd.isna(parent) | own.isin(funds["fund_lei"]), own, parent)[codes]


def managers(funds: pd.DataFrame) -> np.ndarray:
    """A fund with no manager stands for itself."""
    return np.where(funds["manager_lei"].isna(), funds["fund_lei"], funds["manager_lei"])


def manager_keys(funds: pd.DataFrame) -> pd.DataFrame:
    """What identifies each fund's row at manager level."""
    return funds[["manager_lei"]].assign(fund_lei=funds["fund_lei"].where(funds["manager_lei"].isna()))


def directory(funds: pd.DataFrame, entities: pd.DataFrame) -> pd.DataFrame:
    """Name and country by LEI. A fund's own filing comes first."""
    own = funds[["fund_lei", "fund_name", "domicile"]].set_axis(["lei", "name", "country"], axis=1)
    return pd.concat([own.astype(object), entities[own.columns].astype(object)]).groupby("lei").first()
