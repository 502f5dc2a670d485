"""Large inputs of three shapes. Run `python -m benchmarks.scale xml|haystack|skew`, on an idle machine.

The trades are copies of the synthetic sector's 9,400 swaps. Its funds, repos and market data stay at scale 1.
"""

import argparse
import multiprocessing
import re
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from lxml import etree

import liqstress
from benchmarks import event_log
from benchmarks.harness import print_limit, print_ratios, require_count, require_equal
from benchmarks.processes import Usage, print_usage, run_stage
from liqstress.lake.register import find_ingest, find_run
from liqstress.lake.store import Store
from liqstress.sample.flat_files import write_flat
from liqstress.sample.sector import SAMPLE_DATE, Sector, generate
from liqstress.sample.xml_files import write_xml

FUND, DEALER = "reporting_counterparty_id", "id_of_the_other_counterparty"
TIMES_BARE_PARSE, TIMES_OPENDQI, FLAT, ROUNDS = 3.5, 1.3, 1.25, 3
ROW_GROUP, OTHER_PARTIES, DAYS_HELD = 500_000, 50_000, 5
COMPARED = {
    "fund_shortfalls": ["fund_lei", "scenario"],
    "counterparty_calls": ["fund_lei", "counterparty_lei", "scenario"],
    "swap_values": ["fund_lei", "trade_id", "scenario"],
}


def with_columns(table: pa.Table, columns: dict[str, pa.Array]) -> pa.Table:
    return pa.table(dict(zip(table.column_names, table.columns, strict=True)) | columns)


def copies(swaps: pa.Table, count: int) -> pa.Table:
    """The swaps over and over, each with a trade id of its own."""
    copy, original = np.divmod(np.arange(count), swaps.num_rows)
    rows = swaps.take(original)
    ids = pc.binary_join_element_wise(rows["trade_id"], pa.array(copy).cast(pa.string()), "C")
    return with_columns(rows, {"trade_id": ids})


def bare_parse(path: Path) -> int:
    """Builds each record and lets it go, reading no field."""
    records = 0
    for _, record in etree.iterparse(path, tag="{*}Stat"):
        records += 1
        record.clear()
        while record.getprevious() is not None:
            del record.getparent()[0]
    return records


def lxml_seconds(files: list[Path], rows: int) -> float:
    with multiprocessing.get_context("fork").Pool() as pool:
        start = time.perf_counter()
        parsed = sum(pool.map(bare_parse, files, chunksize=1))
        seconds = time.perf_counter() - start
    print(f"  {'Bare lxml, a process a core':<30}{seconds:>7.1f} s", flush=True)
    require_count(parsed, rows, "records parsed by lxml")
    return seconds


def opendqi_seconds(files: list[Path], rows: int) -> float:
    """It parses and checks one file after another, with as many threads as it chooses."""
    import opendqi

    start = time.perf_counter()
    packs = (opendqi.emir.data_quality_pack(tsr=str(file), as_of=str(SAMPLE_DATE)) for file in files)
    checked = sum(pack.summary["records_processed"] for pack in packs)
    seconds = time.perf_counter() - start
    print(f"  {f'OpenDQI {opendqi.__version__}':<30}{seconds:>7.1f} s")
    require_count(checked, rows, "records checked by OpenDQI")
    return seconds


def xml(sector: Sector, folder: Path, rows: int) -> None:
    data = folder / "data"
    write_xml(replace(sector, swaps=copies(sector.swaps, rows)), data)
    files = sorted(data.glob("emir/trade_state*"))
    size = sum(file.stat().st_size for file in files) / 1e9
    print(f"{rows:,} synthetic auth.107 records, all of them funds' swaps, in {len(files)} files of {size:.2f} GB")
    bare, runs, opendqi = [], [], []
    for number in range(ROUNDS):
        bare.append(lxml_seconds(files, rows))
        runs.append(run_stage("ingest", data, lake := folder / f"lake-{number}"))
        print_usage("liqstress ingest", runs[-1])
        opendqi.append(opendqi_seconds(files, rows))
    manifest, usage = find_ingest(Store(lake), None).manifest, runs[-1]
    for stage, seconds in manifest["seconds"].items():
        print(f"    {stage:<32}{seconds:>7.1f} s")
    require_count(manifest["tables"]["clean/swaps"]["rows"], rows, "clean swaps")
    print_ratios("Beside the bare parse", [run.seconds for run in runs], bare, TIMES_BARE_PARSE)
    print_ratios("Beside OpenDQI", [run.seconds for run in runs], opendqi, TIMES_OPENDQI)
    write_xml(replace(sector, swaps=copies(sector.swaps, 2 * rows)), data)
    double = run_stage("ingest", data, folder / "double")
    print_usage("Twice as many", double)
    swaps = find_ingest(Store(folder / "double"), None).manifest["tables"]["clean/swaps"]["rows"]
    require_count(swaps, 2 * rows, "clean swaps")
    for name, part in (("Memory in all", "total"), ("The largest Python worker", "largest_worker")):
        print_limit(f"{name}, from {usage.peak(part):.2f} GB", double.peak(part) / usage.peak(part), FLAT)


def hay(swaps: pa.Table, count: int) -> pa.Table:
    """Other parties' swaps over several days. One row in a hundred is a fund's, of an earlier day."""
    rng, rows = np.random.default_rng(0), copies(swaps, count)
    others = pa.array([f"SYNTHETICOTHER{number:06d}" for number in range(OTHER_PARTIES)])
    is_funds = rng.random(count) < 0.01
    reporters = pc.if_else(is_funds, rows[FUND], others.take(rng.integers(OTHER_PARTIES, size=count)))
    days = np.datetime64(SAMPLE_DATE) - rng.integers(is_funds.astype(int), DAYS_HELD)
    return with_columns(rows, {FUND: reporters, "as_of_date": pa.array(days)})


def write_haystack(swaps: pa.Table, path: Path, rows: int) -> None:
    """Each row group holds some of the swaps, so none can be skipped."""
    needles = with_columns(swaps, {"as_of_date": pa.repeat(SAMPLE_DATE, swaps.num_rows)})
    block, starts = hay(swaps, min(rows, ROW_GROUP)), range(0, rows, ROW_GROUP)
    with pq.ParquetWriter(path, needles.schema) as writer:
        for start, share in zip(starts, np.array_split(np.arange(swaps.num_rows), len(starts)), strict=True):
            writer.write_table(pa.concat_tables([block.slice(0, rows - start), needles.take(share)]))


def require_same_results(lake: Path, plain: Path) -> None:
    for name, keys in COMPARED.items():
        found, expected = (
            liqstress.open_lake(place).table(name).drop(columns="run_id").sort_values(keys, ignore_index=True)
            for place in (lake, plain)
        )
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=1e-3, obj=name)
    print(f"  Results equal to the plain run's: {', '.join(COMPARED)}")


def require_pushed_filters(log: Path, swaps: pa.Table) -> None:
    wanted = (swaps[FUND][0].as_py(), str(SAMPLE_DATE))
    pushed = [filters for filters in event_log.pushed_filters(log) if all(text in filters for text in wanted)]
    if not pushed:
        sys.exit("  NO SCAN filters by both party and date. Is the file large enough for Spark's own reader?")
    shown = re.sub(r"\[\w{20}(,\w{20})*\]?", lambda found: f"[{found[0].count(',') + 1} LEIs]", pushed[0])
    print(f"  Pushed to the Parquet scan: {shown[:400]}")


def haystack_run(sector: Sector, folder: Path, rows: int) -> Usage:
    path, lake, log = folder / f"{rows}.parquet", folder / f"lake-{rows}", folder / f"events-{rows}"
    write_haystack(sector.swaps, path, rows)
    settings = {"inputs": {"emir": str(path)}, "spark": {"conf": event_log.logging_to(log)}}
    usage = run_stage("run", folder / "data", lake, **settings)
    print_usage(f"Among {rows:,} ({path.stat().st_size / 1e9:.2f} GB)", usage)
    files = liqstress.open_lake(lake).table("data_quality")
    require_count(files.loc[files["dataset"] == "emir", "read"].sum(), rows + sector.swaps.num_rows, "rows read")
    require_same_results(lake, folder / "plain")
    require_pushed_filters(log, sector.swaps)
    return usage


def haystack(sector: Sector, folder: Path, rows: int) -> None:
    print(f"{sector.swaps.num_rows:,} synthetic swaps among other rows of Parquet, with the event log on")
    write_flat(sector, folder / "data")
    logged = {"conf": event_log.logging_to(folder / "events")}
    print_usage("Alone, as CSV", run_stage("run", folder / "data", folder / "plain", spark=logged))
    quarter, whole = (haystack_run(sector, folder, count) for count in (rows // 4, rows))
    print_limit("Time, for four times the rows", whole.seconds / quarter.seconds, 4)
    for name, part in (("The Python driver's memory", "driver"), ("The JVM's memory", "jvm")):
        print_limit(name, whole.peak(part) / quarter.peak(part), 4)


def skewed(swaps: pa.Table, count: int) -> pa.Table:
    """Every second swap joins the first one's netting set."""
    rows = copies(swaps, count)
    joins = np.arange(count) % 2 == 0
    terms = [FUND, DEALER, "collateral_portfolio_code", "collateralisation"]
    terms += ["initial_margin_posted", "currency_of_the_initial_margin_posted"]
    return with_columns(rows, {name: pc.if_else(joins, rows[name][0], rows[name]) for name in terms})


def check_totals(store: Store, swaps: pa.Table) -> None:
    """Notional against the input, and each fund's P&L, summed in parts by many tasks, against its swaps' own."""
    run_id = find_run(store).run_id
    columns = ["fund_lei", "scenario", "notional", "value", "value_stressed"]
    values = store.dataset("results/swap_values", run_id).to_table(columns)
    sums = values.group_by(columns[:2]).aggregate([(name, "sum") for name in columns[2:]]).to_pandas()
    funds = store.read("results/fund_shortfalls", run_id).to_pandas().merge(sums, "left", columns[:2])
    given = swaps.select([FUND, "notional"]).to_pandas().groupby(FUND)["notional"].sum()
    funds = funds.merge(given, "right", left_on="fund_lei", right_index=True)
    gaps = [
        funds["notional_sum"] - funds["notional"],
        funds["value_stressed_sum"] - funds["value_sum"] - funds["swap_pnl"],
    ]
    require_equal((np.abs(gaps) / funds["notional"].to_numpy()).max(), 1e-9, "of a fund's notional")


def skew(sector: Sector, folder: Path, rows: int) -> None:
    data, lake, swaps = folder / "data", folder / "lake", skewed(sector.swaps, rows)
    write_flat(replace(sector, swaps=swaps), data)
    print(f"{rows:,} synthetic swaps, half of them in one netting set")
    print_usage("liqstress run", run_stage("run", data, lake, reporting_currency="GBP"))
    store = Store(lake)
    require_count(find_run(store).manifest["tables"]["clean/swaps"]["rows"], rows, "clean swaps")
    check_totals(store, swaps)
    # A task writes one file, of the swaps that it reconciles and reprices.
    in_set = (pc.field("fund_lei") == swaps[FUND][0]) & (pc.field("counterparty_lei") == swaps[DEALER][0])
    held = [file.count_rows(filter=in_set) for file in store.dataset("clean/swaps").get_fragments()]
    print_limit("The largest share of that set in one task", 100 * max(held) / sum(held), 50, "percent")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for benchmark, rows in ((xml, 1_000_000), (haystack, 20_000_000), (skew, 1_000_000)):
        command = commands.add_parser(benchmark.__name__)
        command.add_argument("--rows", type=int, default=rows)
        command.set_defaults(benchmark=benchmark)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sector = generate(faults=False)
        options.benchmark(replace(sector, others=sector.others[:0]), Path(folder), options.rows)


if __name__ == "__main__":
    main()
