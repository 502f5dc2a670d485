"""A product is a recogniser, a pricer and a line in the list. This one is a toy, in two currencies."""

import sys
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse

import liqstress
from liqstress.ingest.review.records import among
from liqstress.pricing import products
from liqstress.pricing.exposure import DiscountFactors, Exposure, Priced
from liqstress.pricing.flows import Failures
from tests.support import case


def price(table, market):
    """Its notional in sterling in a year's time, against the same number of euros today."""
    count, notional = table.num_rows, table["notional"].to_numpy()
    factors = DiscountFactors("SONIA", np.array([1.0, 0.0]))
    weights = sparse.block_diag([notional[:, None], -notional[:, None]], format="csr")
    exposure = Exposure(sparse.csr_array(weights), [factors], factors.values(market))
    currency = np.repeat(np.array(["GBP", "EUR"], object), count)
    return Priced(np.tile(np.arange(count), 2), currency, exposure.values(), exposure, Failures(count))


def test_it_joins_its_netting_set_in_the_job_and_in_the_book(tmp_path, monkeypatch):
    recogniser = SimpleNamespace(
        recognises=lambda records: among(records.text("contract_type"), "TOY"),
        read=lambda records, trades: {"product": np.full(records.count, "toy", object)},
    )
    monkeypatch.setitem(sys.modules, "liqstress.ingest.trades.toys", recogniser)
    toy = case.swap("T1", size=1e7, asset_class="CU", contract_type="TOY")
    products.PRODUCTS.append(products.Product("toys", ("toy",), pa.schema([]), price))
    try:
        data = case.write_case(tmp_path / "data", [toy, case.swap("S1")])
        settings = {"shocks": [100], "reporting_currency": "GBP"}
        run = liqstress.run(data, date=case.DATE, lake=tmp_path / "lake", config=settings)
        book = liqstress.open_lake(tmp_path / "lake").book()
        loss = 1e7 * (np.exp(-0.04) - np.exp(-0.05))
        call = loss + case.receiver_value(1e8) - case.receiver_value(1e8, 100)
        for rows in (run.table("fund_shortfalls"), book.stress()):
            assert rows.set_index("fund_lei").loc[case.ALDER, "margin_call"] == pytest.approx(call)
        assert run.table("swap_values").set_index("trade_id").loc["T1", "value"] == pytest.approx(
            1e7 * (np.exp(-0.04) - 0.8)
        )
        assert book.explain(case.ALDER, 100).trades.set_index("trade_id").loc["T1", "margin_call"] == pytest.approx(
            loss
        )
    finally:
        products.PRODUCTS.pop()
    with pytest.raises(liqstress.InputError, match="T1 cannot be priced: this version"):
        liqstress.open_lake(tmp_path / "lake").book().stress()
