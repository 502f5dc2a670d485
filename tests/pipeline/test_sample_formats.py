import pandas as pd

import liqstress
from liqstress.sample.sector import SAMPLE_DATE, generate
from liqstress.sample.xml_files import write_xml


def test_the_sample_as_xml_gives_the_results_of_the_flat_one(demo_lake, tmp_path):
    write_xml(generate(), tmp_path / "in")
    from_xml = liqstress.run(tmp_path / "in", date=SAMPLE_DATE, lake=tmp_path / "lake")
    flat = liqstress.open_lake(demo_lake / "lake")
    for table in ("fund_shortfalls", "counterparty_calls", "swap_values"):
        expected, found = (rows.drop(columns="run_id") for rows in (flat.table(table), from_xml.table(table)))
        pd.testing.assert_frame_equal(found, expected, atol=1e-3)
