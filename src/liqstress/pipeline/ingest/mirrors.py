"""Finds the trades that each side reports under an id of its own."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from liqstress.engine.choice import Engine
from liqstress.lake.schemas import USED
from liqstress.pipeline.frames import note, notes_with, warning
from liqstress.pipeline.ingest.deduplicate import MIRROR_COLUMNS, superseded

_ALIKE = ["fund_lei", "likeness"]
# One side may have moved a date to a business day, which over Christmas or Easter is four days on.
_DATES, _MOVED_DAYS, _NEAR_DAYS = ("effective_date", "maturity_date"), 4, 31


def _is_unpaired() -> Column:
    return (F.col("status") == USED) & ~F.col("is_paired")


def without_mirrors(engine: Engine, reports: DataFrame) -> DataFrame:
    """Stages `reports`, which are deduplicated. They are wide and mirrors are few, so only the suspects are sorted."""
    reports, columns = engine.staged(reports), [name for name in reports.columns if name not in MIRROR_COLUMNS]
    sides = (
        reports.where(_is_unpaired())
        .groupBy(*_ALIKE)
        .agg((F.min("own_report") != F.max("own_report")).alias("is_suspect"))
    )
    suspects = sides.where("is_suspect").select(*_ALIKE)
    if not suspects.count():
        return reports.select(*columns)
    alike, others = (reports.join(suspects, _ALIKE, how) for how in ("left_semi", "left_anti"))
    return engine.staged(others.select(*columns).union(_counted_once(alike, columns)))


def _day(date: str) -> Column:
    return F.when(_is_unpaired(), F.unix_date(date))


def _by_term(reports: DataFrame) -> DataFrame:
    """Numbers the runs of maturities that may be one date moved, and those that are only near.

    Fixed periods would part two dates that lie either side of an end.
    """
    in_order, end = Window.partitionBy(*_ALIKE).orderBy("end"), F.col("end")
    marked = reports.withColumn("end", _day("maturity_date")).withColumn("gap", end - F.lag(end).over(in_order))
    gaps = {"term": _MOVED_DAYS, "near_term": _NEAR_DAYS}
    return marked.withColumns({run: F.count(F.when(F.col("gap") > gaps[run], 1)).over(in_order) for run in gaps})


def _counted_once(reports: DataFrame, columns: list[str]) -> DataFrame:
    """Each of the fund's reports stands for one of the other side's that agrees exactly. The rest get a warning."""
    near, same = Window.partitionBy(*_ALIKE, "near_term"), Window.partitionBy(*_ALIKE, "term", "exactly")
    own, theirs = _is_unpaired() & F.col("own_report"), _is_unpaired() & ~F.col("own_report")
    so_far = same.orderBy("trade_id", "file", "row").rowsBetween(Window.unboundedPreceding, Window.currentRow)
    spare = F.count(F.when(theirs, 1)).over(so_far) - F.count(F.when(own, 1)).over(same)
    days = (_day(name) for name in _DATES if name in columns)
    own_id = F.when(own, F.col("trade_id"))
    traded_together = F.when(F.col("exactly").isNotNull(), F.min(own_id).over(Window.partitionBy(*_ALIKE, "exactly")))
    twin = F.coalesce(F.min(own_id).over(same), F.min(own_id).over(near), traded_together)
    apart = F.greatest(F.lit(0), *(F.max(day).over(same) - F.min(day).over(same) for day in days))
    found = _by_term(reports).withColumns({"twin": twin, "is_mirror": (spare <= 0) & (apart <= _MOVED_DAYS)})
    doubt = F.concat(F.lit("it mirrors the fund's "), "twin", F.lit(" and may be one trade with it, but both count"))
    found = found.withColumn(
        "notes", notes_with(F.when(theirs & F.col("twin").isNotNull(), warning("unpaired_reports", doubt)))
    )
    merged = note(kind="repair", code="mirror_counts_once", reported=F.col("trade_id"), used=F.col("twin"))
    return superseded(found, theirs & F.col("is_mirror") & F.col("exactly").isNotNull(), merged, columns)
