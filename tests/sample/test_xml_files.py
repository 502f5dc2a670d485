import dataclasses
from collections import Counter

import pyarrow as pa
import pytest
from lxml import etree

from liqstress.errors import InputError
from liqstress.sample import markup, xml_files
from liqstress.sample.columns import changed
from liqstress.sample.flat_files import write_flat
from liqstress.sample.sector import generate
from liqstress.sample.xml_files import write_xml

AWKWARD = 'Smith & Søn <"LDI"> &amp; ]]>'
SCHEMAS = {
    "emir/trade_state*": "emir/xsd/auth.107.001.01.xsd",
    "emir/margin_state*": "emir/xsd/auth.109.001.01.xsd",
    "sftr/*": "sftr/xsd/auth.079.001.02.xsd",
    "aifmd/DATAIF*": "aifmd/xsd/AIFMD_DATAIF_V1.2.xsd",
    "aifmd/DATMAN*": "aifmd/xsd/AIFMD_DATMAN_V1.2.xsd",
}


@pytest.fixture(scope="module")
def sector():
    sector = generate(0.1)
    first = [row == 0 for row in range(sector.funds.num_rows)]
    return dataclasses.replace(sector, funds=changed(sector.funds, first, name=AWKWARD))


@pytest.fixture(scope="module")
def folder(sector, tmp_path_factory):
    """Written in small files and smaller passes, as a large sector is."""
    folder = tmp_path_factory.mktemp("xml")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(xml_files, "RECORDS_PER_FILE", 200)
        patch.setattr(markup, "_RECORDS_PER_PASS", 70)
        write_xml(sector, folder)
    return folder


def records(folder, pattern, tag="Stat"):
    return [record for path in sorted(folder.glob(pattern)) for record in etree.parse(path).iter("{*}" + tag)]


def find(record, path):
    return record.findall(".//{*}" + path.replace("/", "/{*}"))


def text(record, path):
    return next((found.text for found in find(record, path)), None)


def number(record, path):
    return None if text(record, path) is None else float(text(record, path))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("pattern", SCHEMAS)
def test_the_files_are_valid(folder, shared, pattern):
    schema = etree.XMLSchema(etree.parse(shared / "data/formats" / SCHEMAS[pattern]))
    paths = list(folder.glob(pattern))
    assert paths
    for path in paths:
        schema.assertValid(etree.parse(path))


def test_files_are_split_and_count_their_own_records(sector, folder):
    roots = [etree.parse(path) for path in sorted(folder.glob("emir/trade_state*"))]
    full, rest = divmod(sector.swaps.num_rows + sector.others.num_rows, 200)
    assert [len(find(root, "Stat")) for root in roots] == [200] * full + [rest]
    assert [number(root, "NbRcrds") for root in roots] == [200] * full + [rest]


def test_each_trade_says_what_its_flat_row_says(sector, folder):
    day_counts = {"A001": "30/360", "A004": "ACT/360", "A005": "ACT/365", "A008": "ACT/ACT", "A020": "1/1", None: None}
    for row, trade in zip(sector.swaps.to_pylist(), records(folder, "emir/trade_state*"), strict=False):
        assert text(trade, "UnqTxIdr") == row["trade_id"]
        assert text(trade, "RptgCtrPty/Id/Lgl/Id/LEI") == row["reporting_counterparty_id"]
        assert text(trade, "RptgTmStmp") == f"{row['reporting_timestamp']:%Y-%m-%dT%H:%M:%SZ}"
        assert text(trade, "CtrctTp") == {"SW": "SWAP", "ST": "SWPT", "FW": "FORW"}[row["contract_type"]]
        assert number(trade, "NtnlAmt/FrstLeg/Amt/Amt") == row["notional"]
        sign = {"true": 1, "false": -1}[text(trade, "CtrctVal/Sgn")]
        assert sign * number(trade, "CtrctVal/Amt") == row["value_of_contract"]
        assert text(trade, "Fltg/Nm") == (row["floating_rate_of_leg_1"] or row["floating_rate_of_leg_2"])
        assert text(trade, "UndrlygInstrm/Indx/Nm") == row["underlying_identification"]
        for n, leg in ((1, "FrstLeg"), (2, "ScndLeg")):
            assert number(trade, f"{leg}/Fxd/Rate/Rate") == row[f"fixed_rate_of_leg_{n}"]
            if row[f"fixed_rate_of_leg_{n}"] is not None:
                assert text(trade, f"DrctnOfThe{leg}") == {"B": "MAKE", "S": "TAKE"}[row["counterparty_side"]]
                assert day_counts[text(trade, "DayCnt/Cd")] == row[f"fixed_rate_day_count_leg_{n}"]
                assert text(trade, "Term/Unit")[0] == row[f"fixed_rate_payment_frequency_leg_{n}_time_period"]
                assert number(trade, "Term/Val") == row[f"fixed_rate_payment_frequency_leg_{n}_multiplier"]


def test_each_portfolio_has_one_margin_record_that_agrees_with_all_its_rows(sector, folder):
    columns = ["reporting_counterparty_id", "id_of_the_other_counterparty", "collateral_portfolio_code"]
    flat = (
        pa.concat_tables([sector.swaps, sector.others], promote_options="default")
        .select([*columns, "collateralisation", "initial_margin_posted"])
        .to_pylist()
    )
    written = [
        (
            *(lei.text for lei in find(margin, "LEI")),
            text(margin, "Prtfl/Cd"),
            {"FLCL": "FC", "UNCL": "UNCL"}[text(margin, "CollstnCtgy")],
            number(margin, "InitlMrgnPstdPstHrcut"),
        )
        for margin in records(folder, "emir/margin_state*")
    ]
    assert Counter(written) == Counter({tuple(row.values()) for row in flat})


def test_initial_margin_is_a_hundredth_of_a_collateralised_portfolio_and_only_the_funds(sector):
    book = generate(0.1, faults=False).swaps.to_pandas()
    total = book.groupby("collateral_portfolio_code")["notional"].sum()
    rows = sector.swaps.to_pandas()
    own = rows["reporting_counterparty_id"].isin(sector.funds["lei"].to_pylist())
    usable = rows.loc[own & rows["trade_id"].isin(book["trade_id"]), "collateral_portfolio_code"]
    posts = own & (rows["collateralisation"] == "FC") & rows["collateral_portfolio_code"].isin(usable)
    expected = rows["collateral_portfolio_code"].map(total).where(posts) / 100
    assert rows["initial_margin_posted"].tolist() == pytest.approx(expected.tolist(), nan_ok=True)
    assert rows["currency_of_the_initial_margin_posted"].eq("GBP").equals(posts)


def test_repos_gather_their_bonds(sector, folder):
    repos = records(folder, "sftr/*")
    written = [
        (
            text(repo, "UnqTradIdr"),
            text(repo, "Sd"),
            "None" if find(repo, "Term/Opn") else text(repo, "Term/Fxd/MtrtyDt"),
            text(bond, "Id"),
            number(bond, "MktVal/Amt"),
            {"false": "GIVE", "true": "TAKE"}[text(bond, "Sgn")],
        )
        for repo in repos
        for bond in find(repo, "Scty")
    ]
    rows = sector.repos.to_pandas()
    assert Counter(written) == Counter(
        (
            r.uti,
            r.counterparty_side,
            str(r.maturity_date),
            r.collateral_isin,
            r.collateral_market_value,
            r.counterparty_side,
        )
        for r in rows.itertuples()
    )
    assert len(repos) == rows.groupby(["uti", "reporting_counterparty", "reporting_timestamp"]).ngroups < len(rows)


def test_funds_keep_their_names_holdings_managers_and_missing_cash(sector, folder):
    def manager_key(record):
        return record.getparent().get("ReportingMemberState"), text(record, "AIFMNationalCode")

    managers = {manager_key(m): text(m, "AIFMIdentifierLEI") for m in records(folder, "aifmd/*", "AIFMRecordInfo")}
    funds = {text(fund, "AIFIdentifierLEI"): fund for fund in records(folder, "aifmd/*", "AIFRecordInfo")}
    assert len(funds) == sector.funds.num_rows
    for row in sector.funds.to_pylist():
        fund = funds[row["lei"]]
        held = {text(line, "SubAssetType"): number(line, "LongValue") for line in find(fund, "AssetTypeExposure")}
        assert held["SEC_SBD_EUBM"] + held["SEC_SBD_EUGM"] == row["sovereign_bonds"]
        assert held["CIU_OAM_MMFC"] + held["CIU_NAM_MMFC"] == row["mmf_holdings"]
        assert number(fund, "UnencumberedCash") == row["unencumbered_cash"]
        assert number(fund, "AIFNetAssetValue") == row["nav"]
        assert (text(fund, "AIFName"), managers[manager_key(fund)]) == (row["name"], row["manager_lei"])
        assert (text(fund, "ReportingPeriodStartDate"), text(fund, "ReportingPeriodType")) == ("2023-07-01", "Q3")


def test_one_format_replaces_the_other_but_no_changed_file(tmp_path):
    sector = generate(0.01)
    write_xml(sector, tmp_path / "a")
    write_flat(sector, tmp_path / "b")
    write_xml(sector, tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    (tmp_path / "b/emir/trade_state_001.xml").write_text("mine")
    before = contents(tmp_path / "b")
    with pytest.raises(InputError, match="nothing was written"):
        write_flat(sector, tmp_path / "b")
    assert contents(tmp_path / "b") == before
