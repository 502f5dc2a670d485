"""Small synthetic regulatory reports, written by hand from the schemas' element names."""

from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.xml.tables import xml_tables

TRADE_STATE, MARGIN_STATE, REPO_STATE = "DerivsTradStatRpt", "DerivsTradMrgnDataTxStatRpt", "SctiesFincgRptgTxStatRpt"


def tag(path, *content):
    """`tag("A/B", "x")` is `<A><B>x</B></A>`."""
    names = path.split("/")
    return "".join([*(f"<{name}>" for name in names), *map(str, content), *(f"</{name}>" for name in names[::-1])])


def amount(size, sign=None, currency="GBP"):
    return f'<Amt Ccy="{currency}">{size}</Amt>' + ("" if sign is None else tag("Sgn", sign))


def report(*records, message=TRADE_STATE):
    body = tag(f"{message}/TradData", *records)
    return f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:auth.107.001.01">{body}</Document>'


def reporter(lei="FUND", other="<Lgl><Id><LEI>BANK</LEI></Id></Lgl>", value=None, legs=("TAKE", "MAKE")):
    directions = tag("DrctnOrSd/Drctn", tag("DrctnOfTheFrstLeg", legs[0]), tag("DrctnOfTheScndLeg", legs[1]))
    parties = tag("RptgCtrPty", tag("Id/Lgl/Id/LEI", lei), directions) + tag("OthrCtrPty/IdTp", other)
    return tag("CtrPtySpcfcData", tag("CtrPty", parties), tag("Valtn/CtrctVal", value or amount("12.5", "false")))


def trade(uti="T1", reporters=None, fixed=None, floating="", notionals=None, asset_class="INTR", more=""):
    legs = tag("FrstLeg/Fxd", tag("Rate/Rate", "3.25") if fixed is None else fixed)
    legs += tag("ScndLeg/Fltg", tag("Nm", "GBP-SONIA"), tag("Rate/Cd", "SONA"), floating)
    terms = (
        tag("TxId/UnqTxIdr", uti),
        tag("NtnlAmt", notionals or tag("FrstLeg/Amt", amount(1000))),
        tag("FctvDt", "2020-01-02"),
        tag("XprtnDt", "2030-01-02"),
        tag("IntrstRate", legs),
    )
    contract = tag("CtrctData", tag("CtrctTp", "SWAP"), tag("AsstClss", asset_class))
    return tag("Stat", reporters or reporter(), tag("CmonTradData", contract, tag("TxData", *terms, more)))


def saved(folder, *contents):
    for at, content in enumerate(contents):
        (folder / f"{at}.xml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [file for at in range(len(contents)) for file in list_files(str(folder / f"{at}.xml"), f"{at}.xml")]


def rows_of(tables):
    return [row for _, table in tables for batch in table.batches() for row in batch.to_pylist()]


def read(folder, dataset, *contents, **options):
    return rows_of(xml_tables(dataset, saved(folder, *contents), **options))


def cells(rows, *names):
    return [tuple(row[name] for name in names) if len(names) > 1 else row[names[0]] for row in rows]
