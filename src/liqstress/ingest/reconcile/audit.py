"""What became of every reviewed record, in one shape for swaps, repos and margins."""

from collections.abc import Mapping

import pandas as pd
import polars as pl
import pyarrow as pa
from polars import DataFrame, Expr, coalesce, col, lit, when

from liqstress.ingest.checks.completeness import TradeTotals
from liqstress.ingest.readers.flat.cells import LARGEST_FRACTION
from liqstress.ingest.reconcile.loans import POOL_KEYS, pool_balances
from liqstress.ingest.reconcile.rows import IS_USED, count, from_arrow, note, total
from liqstress.ingest.review.parties import OTHER_CLASS, OTHER_DAY
from liqstress.lake.schemas import FINDINGS, NOTE, REJECTED, USED
from liqstress.pricing.swaps import FIT_BP

_COMMON = "fund_lei counterparty_lei file row counted own_report states_day state_day status reason detail record notes"
_AMOUNTS = "notional pledged collateral borrowed rate_risk extrapolated_risk".split()
_OWN: dict[str, type[pl.DataType]] = {
    **dict.fromkeys(("currency", "currency_2", "index", "index_2", "underlying"), pl.String),
    **dict.fromkeys((*_AMOUNTS, "fixed_rate_pct", "gap_bp"), pl.Float64),
    "maturity_date": pl.Date,
}
_WILD_GAP_BP, _APART = 1000, "\x1f"
_IS_REJECTED = col("status") == REJECTED
_GAP = col("gap_bp").abs()
_VALUE_CHECKS = {"valued": _GAP.is_not_nan()}
_VALUE_CHECKS["contradicted"] = _VALUE_CHECKS["valued"] & (col("has_opposite_sign") | (_GAP > _WILD_GAP_BP))
# What each of the totals is by.
TOTALS = {
    "by_file": "dataset file status is_trade own_report states_day state_day".split(),
    "by_fund": "fund_lei dataset status currency currency_2 maturity_date".split(),
    "warned": ["fund_lei", "code", "file"],
    "bonds": ["isin", "currency", "file"],
    "pools": POOL_KEYS,
    "parties": ["dataset", "file", "fund_lei", "counterparty_lei"],
}


def _audited(records: DataFrame, dataset: str, is_trade: bool, **worked_out: Expr) -> DataFrame:
    given = {name: col(name) for name in records.columns} | worked_out
    codes = col("notes").list.eval(pl.element().struct.field("code"))
    return records.select(
        *_COMMON.split(),
        *(given.get(name, lit(None)).cast(kind).alias(name) for name, kind in _OWN.items()),
        dataset=lit(dataset),
        record_id="trade_id",
        is_trade=lit(is_trade),
        has_opposite_sign=codes.list.contains("value_has_opposite_sign"),
        is_scaled=codes.list.contains("rate_as_fraction"),
    )


def audit_trail(swaps: DataFrame, repos: DataFrame, margins: DataFrame) -> DataFrame:
    gives, value = col("gives_collateral"), col("market_value")
    size = coalesce(when(~_IS_REJECTED | (value > 0)).then(value), "principal")
    amounts = {
        "notional": size,
        # Bonds that are given and not valued must not pass for free ones.
        "pledged": when(gives & ~col("is_cash")).then(when(_IS_REJECTED).then(size).otherwise(value)),
        "collateral": when(gives & ~col("encumbers_only")).then(value),
        "borrowed": when(gives & ~col("encumbers_only")).then("principal"),
    }
    terms = {
        "maturity_date": coalesce("underlying_maturity", "maturity_date"),
        "fixed_rate_pct": when(col("currency_2").is_null()).then("fixed_rate_pct"),
    }
    trades = _audited(swaps, "emir", True, **terms), _audited(repos, "sftr", True, **amounts)
    return pl.concat([*trades, _audited(margins, "emir", False)])


def findings_of(trail: DataFrame) -> DataFrame:
    where = [name for name in FINDINGS.names if name not in NOTE.names]
    rejection = note(kind=REJECTED, code=col("reason"), detail=col("detail"))
    rejected = trail.filter(_IS_REJECTED).with_columns(notes=rejection).select(*where, "notes")
    noted = trail.filter(~_IS_REJECTED & (col("notes").list.len() > 0)).select(*where, "notes").explode("notes")
    return pl.concat([rejected, noted]).unnest("notes")


def subtotals(trail: DataFrame, findings: DataFrame, repos: DataFrame, with_parties: bool) -> dict[str, DataFrame]:
    """Of some of the records. `with_parties` adds each file's pairs of fund and counterparty, which are many."""
    held = repos.filter(IS_USED & col("isin").is_not_null()).group_by(TOTALS["bonds"])
    pairs = trail.filter(col("is_trade") & col("fund_lei").is_not_null() & with_parties).group_by(TOTALS["parties"])
    warnings = findings.filter(col("kind") == "warning").group_by(TOTALS["warned"])
    return {
        "by_file": _by_file(trail),
        "by_fund": _by_fund(trail),
        "warned": warnings.agg(records=pl.len().cast(pl.Int64)),
        "bonds": held.agg(col("bond_maturity").max(), value=total(col("market_value"))),
        "pools": pool_balances(repos),
        "parties": pairs.agg(on_day=col("reason").ne_missing(OTHER_DAY).any()),
    }


def added_up(found: Mapping[str, pa.Table]) -> TradeTotals:
    """`found` has the rows of all the subtotals."""
    totals = {name: _merged(from_arrow(found[name]), keys) for name, keys in TOTALS.items()}
    by_fund = totals["by_fund"]
    example = by_fund.pop("example").astype("string").str.split(_APART, n=2, expand=True).reindex(columns=range(3))
    by_fund[["reason", "file", "detail"]] = example.astype(object).where(example.notna(), None)
    return TradeTotals(**totals)


def _merged(rows: DataFrame, keys: list[str]) -> pd.DataFrame:
    def merged(name: str, kind: pl.DataType) -> Expr:
        if kind == pl.List:
            return _distinct(col(name).explode())
        return total(col(name)) if kind.is_numeric() else col(name).min() if kind == pl.String else col(name).max()

    sums = (merged(name, kind).alias(name) for name, kind in rows.schema.items() if name not in keys)
    return rows.group_by(keys).agg(sums).sort(keys).to_arrow().to_pandas(date_as_object=False)


def _distinct(values: Expr) -> Expr:
    return values.drop_nulls().unique()


def _by_file(trail: DataFrame) -> DataFrame:
    """With how many fixed rates could be fractions, were repaired as such, or are surely in percent.

    And with how many swaps have a reported value, and how many of those it contradicts.
    """
    rate, scaled = col("fixed_rate_pct").abs(), col("is_scaled")
    small = ~scaled & (rate > 0) & (rate < LARGEST_FRACTION)
    # A value fits the smallest rates whichever way they are read.
    tells = (_GAP < FIT_BP) & (99 * 100 * rate > 2 * FIT_BP)
    as_percent = ~scaled & ((rate >= LARGEST_FRACTION) | (small & tells))
    counts = {"records": col("counted"), "small": small, "scaled": scaled, "as_percent": as_percent} | _VALUE_CHECKS
    flagged = trail.filter("counted").select(*TOTALS["by_file"], "fund_lei", **counts)
    return flagged.group_by(TOTALS["by_file"]).agg(count(col(*counts)), funds=_distinct(col("fund_lei")))


def _by_fund(trail: DataFrame) -> DataFrame:
    """Of live trades, and of derivatives of other classes. A rejected repo with several lines is one unpriced trade."""
    is_repo, keys = col("dataset") == "sftr", TOTALS["by_fund"]
    repo = pl.concat_str("counterparty_lei", coalesce("record_id", "record"), separator=" ", ignore_nulls=True)
    example = pl.concat_str("reason", "file", "detail", separator=_APART, ignore_nulls=True)
    live = trail.filter(col("is_trade") & (col("status").is_in([USED, REJECTED]) | (col("reason") == OTHER_CLASS)))
    counts = {"trades": ~(_IS_REJECTED & is_repo), "unsized": col("notional").is_null()} | _VALUE_CHECKS
    flagged = live.with_columns(
        maturity_date=when(_IS_REJECTED & ~is_repo).then("maturity_date"),
        rejected_repo=when(_IS_REJECTED & is_repo).then(repo),
        example=when(_IS_REJECTED).then(example),
        **counts,
    )
    sums = flagged.group_by(keys).agg(
        count(col(*counts)),
        col("example").min(),
        *(total(col(name)).alias(name) for name in _AMOUNTS),
        rejected_repos=col("rejected_repo").drop_nulls().n_unique(),
        counterparties=_distinct(col("counterparty_lei")),
        indices=_distinct(col("index")),
        index_2=_distinct(col("index_2")),
        underlyings=_distinct(col("underlying")),
    )
    return sums.with_columns(
        trades=col("trades") + col("rejected_repos"), indices=pl.concat_list("indices", "index_2")
    ).drop("rejected_repos", "index_2")
