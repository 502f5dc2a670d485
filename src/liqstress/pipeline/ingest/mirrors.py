"""Finds the trades that each side reports under an id of its own."""

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from liqstress.engine.choice import Engine
from liqstress.lake.schemas import USED
from liqstress.pipeline.frames import note, notes_with, warning
from liqstress.pipeline.ingest.deduplicate import MIRROR_COLUMNS, superseded

_ALIKE = ["fund_lei", "likeness"]


def _is_unpaired() -> Column:
    return (F.col("status") == USED) & ~F.col("is_paired")


def without_mirrors(engine: Engine, reports: DataFrame) -> DataFrame:
    """`reports` are deduplicated and staged. They are wide and mirrors are few, so only the suspects are sorted."""
    columns = [name for name in reports.columns if name not in MIRROR_COLUMNS]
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


def _counted_once(reports: DataFrame, columns: list[str]) -> DataFrame:
    """Each of the fund's reports stands for one of the other side's that agrees exactly. The rest get a warning."""
    alike, same = Window.partitionBy(*_ALIKE), Window.partitionBy(*_ALIKE, "exactly")
    own, theirs = _is_unpaired() & F.col("own_report"), _is_unpaired() & ~F.col("own_report")
    so_far = same.orderBy("trade_id", "file", "row").rowsBetween(Window.unboundedPreceding, Window.currentRow)
    spare = F.count(F.when(theirs, 1)).over(so_far) - F.count(F.when(own, 1)).over(same)
    own_id = F.when(own, F.col("trade_id"))
    twin = F.coalesce(F.min(own_id).over(same), F.min(own_id).over(alike))
    found = reports.withColumns({"twin": twin, "spare": spare})
    doubt = F.concat(F.lit("it mirrors the fund's "), "twin", F.lit(" and may be one trade with it, but both count"))
    found = found.withColumn("notes", notes_with(F.when(theirs, warning("unpaired_reports", doubt))))
    merged = note(kind="repair", code="mirror_counts_once", reported=F.col("trade_id"), used=F.col("twin"))
    return superseded(found, theirs & (F.col("spare") <= 0) & F.col("exactly").isNotNull(), merged, columns)
