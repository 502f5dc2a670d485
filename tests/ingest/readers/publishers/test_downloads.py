"""The publishers' real files."""

import datetime as dt

import numpy as np
import pandas as pd

from liqstress.dates.days import to_day
from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.layouts import FIXINGS
from liqstress.ingest.reference.bonds import read_bonds
from liqstress.ingest.reference.market import read_market
from liqstress.ingest.review.ledger import Ledger
from liqstress.market.snapshot import Fixings, Market
from liqstress.pricing.bonds import price_bonds
from tests.support.publishers import DAY, read, sources
from tests.support.records import found


def test_the_downloads_hold_the_clean_market(shared):
    published, clean, ledger = (
        sources(shared / "reference/published/market"),
        shared / "reference/clean/market",
        Ledger(),
    )
    market = read_market(published, DAY, None, ledger).to_pandas().astype({"date": str})
    curves = pd.read_csv(clean / "curves.csv", float_precision="round_trip").query("curve != 'UK_RPI'")
    points = market[market.kind == "curve"].set_index(["name", "tenor_years"]).value.sort_index()
    expected = curves.set_index(["curve", "tenor_years"]).rate_pct.sort_index()
    assert points.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(points, expected, rtol=1e-14)

    values = set(market[["name", "date", "value"]].itertuples(index=False, name=None))
    for name, columns in (("fixings", ["index", "date", "value"]), ("fx", ["currency", "date", "per_eur"])):
        assert set(pd.read_csv(clean / f"{name}.csv")[columns].itertuples(index=False, name=None)) <= values

    expected = pd.read_csv(clean / "bonds.csv", index_col="isin")
    bonds = read_bonds(published, DAY, ledger).set_index("isin").astype({"maturity_date": str})
    pd.testing.assert_frame_equal(bonds.loc[expected.index, expected.columns], expected)
    assert bonds.first_coupon_date.dropna().to_dict()["GB00BPSNB460"] == pd.Timestamp("2024-09-07")
    # The total that the spreadsheet states, in billions.
    assert round(bonds.nominal_in_issue.sum() / 1e9, 2) == 2444.16
    assert found(ledger) == []


def test_every_download_is_read(shared):
    folder = shared / "data/market"
    files = {file.name for file in list_files(str(folder), "market")}
    expected = {name for name in files if "/extracts/" not in name and not name.endswith(".md")}
    assert {source.file.name for source in sources(folder)} == expected


def test_gleif_xml_samples(shared):
    folder = shared / "data/formats/gleif/samples"
    entities, links = (read(folder / "lei-data.xml", "lei", "country"), read(folder / "rr-data.xml", "relationship"))
    assert len(entities) == (folder / "lei-data.xml").read_bytes().count(b"</lei:LEIRecord>")
    assert (entities[0], links[1]) == (("001GPB6A9XPE8XJICC14", "US"), ("IS_SUBFUND_OF",))


def test_gilts_bills_and_strips_match_their_published_yields_and_durations(shared):
    date, folder, ledger = dt.date(2023, 12, 1), shared / "data/market", Ledger()
    given = sources(folder / "gilts", folder / "fixings/rpi-series.csv", date=date)
    terms = read_bonds(given, date, ledger)
    assert found(ledger) == []
    # The RPI file runs past the day, and the later months must not be used.
    rpi = ledger.read(given, FIXINGS)
    market = Market(to_day(date), {}, {"UK_RPI": Fixings(rpi.day("date").astype(np.int64), rpi.number("value"))})
    table = price_bonds(terms, market).table.set_index("isin")
    quotes = pd.read_csv(folder / "gilts/Tradeweb_FTSE_ClosePrices_20231201.csv", index_col="ISIN")
    quotes = quotes.dropna(subset="Yield")
    assert quotes.Type.isin(["Conventional", "Index-linked"]).sum() == 95
    assert quotes.Type.isin(["Bills", "Strips"]).sum() == 141
    np.testing.assert_allclose(table.yield_pct[quotes.index], quotes["Yield"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(table.modified_duration[quotes.index], quotes["Mod Duration"], rtol=0, atol=1e-4)
