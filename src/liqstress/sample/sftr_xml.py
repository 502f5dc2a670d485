"""The sector's repos as SFTR trade state (auth.079)."""

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.sample.markup import Column, Document, decimals, element, iso_20022, leaf, money

_COLLATERAL = ("collateral_isin", "collateral_market_value", "collateral_currency", "collateral_maturity", "haircut")


def repo_reports(lines: pa.Table) -> pa.Table:
    """One row a report, from one row a bond. Each collateral column becomes a list, named `..._list`."""
    loan = [name for name in lines.column_names if name not in _COLLATERAL]
    return lines.group_by(loan, use_threads=False).aggregate([(name, "list") for name in _COLLATERAL])


def _securities(rows: pa.RecordBatch) -> Column:
    isin, value, currency, maturity, haircut = (rows[f"{name}_list"].flatten() for name in _COLLATERAL)
    offsets = rows["collateral_isin_list"].offsets
    # The giver reports its collateral as negative.
    takes = pc.equal(rows["counterparty_side"], "TAKE").take(pc.list_parent_indices(rows["collateral_isin_list"]))
    securities = element(
        "Scty",
        leaf("Id", isin),
        element("MktVal", money("Amt", value, currency), leaf("Sgn", takes)),
        leaf("Mtrty", maturity),
        leaf("Tp/Cd", "GOVS"),
        leaf("HrcutOrMrgn", decimals(haircut, 2)),
    )
    return pc.binary_join(pa.ListArray.from_arrays(pc.subtract(offsets, offsets[0]), securities), "")


def _repos(rows: pa.RecordBatch) -> Column:
    reporter, maturity = rows["reporting_counterparty"], rows["maturity_date"]
    parties = element(
        "CtrPty",
        element("RptgCtrPty", leaf("Id/LEI", reporter), leaf("Sd", rows["counterparty_side"])),
        leaf("OthrCtrPty/Id/Lgl/LEI", rows["other_counterparty"]),
    )
    no_option = leaf("TermntnOptn", "NOAP")
    fixed_term, open_term = element("Term/Fxd", leaf("MtrtyDt", maturity), no_option), element("Term/Opn", no_option)
    return element(
        "Stat",
        element(
            "CtrPtySpcfcData",
            leaf("RptgDtTm", rows["reporting_timestamp"]),
            leaf("RptSubmitgNtty/LEI", reporter),
            parties,
        ),
        element(
            "LnData/RpTrad",
            leaf("UnqTradIdr", rows["uti"]),
            leaf("EvtDt", rows["reporting_timestamp"].cast(pa.date32())),
            leaf("ValDt", rows["value_date"]),
            pc.if_else(maturity.is_valid(), fixed_term, open_term),
            element("PrncplAmt", money("ValDtAmt", rows["principal_amount"], rows["principal_currency"])),
        ),
        element("CollData/RpTrad/AsstTp", _securities(rows)),
        leaf("CtrctMod/ActnTp", "COLU"),
    )


def repo_state(reports: pa.Table) -> Document:
    return iso_20022("auth.079.001.02", "SctiesFincgRptgTxStatRpt", "", reports, _repos)
