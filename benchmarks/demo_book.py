"""What the benchmarks of the in-memory book share."""

import dataclasses
import subprocess
import sys
import tempfile
from collections.abc import Callable

import numpy as np

from benchmarks.harness import use_one_core
from liqstress.api.book import Book
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Market


def on_demo_lake(compare: Callable[[str], None]) -> None:
    """On the lake named on the command line, or else on a new one from the demo."""
    use_one_core()
    if len(sys.argv) > 1:
        compare(sys.argv[1])
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "liqstress", "demo", "--out", folder], check=True, stdout=sys.stderr)
        compare(f"{folder}/lake")


def with_pillars_on_days(market: Market) -> Market:
    """QuantLib's pillars are dates, so values are checked on a curve that has its own on whole days."""
    sonia = market.curves["SONIA"]
    on_days = Curve(np.round(365 * sonia.tenors) / 365, sonia.rates)
    return dataclasses.replace(market, curves={**market.curves, "SONIA": on_days})


def swap_rows(book: Book) -> list[dict]:
    swaps = book.swaps[book.swaps["product"].isna()]
    return swaps.astype(object).where(swaps.notna(), None).to_dict("records")
