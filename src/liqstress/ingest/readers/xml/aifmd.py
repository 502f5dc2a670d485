"""AIFMD Annex IV filings of funds and of managers. Files are read together, because one may amend another."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal

import pyarrow as pa
from lxml import etree

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.layouts import FUNDS
from liqstress.ingest.readers.xml.stream import local_name, records
from liqstress.ingest.readers.xml.values import instant, number, text_batch, trimmed

# Sovereigns of the EU and of the G10 outside it, as managers put gilts under either; and the UK return's own codes.
# Y is for up to a year, and M for more.
SOVEREIGN_CODES = tuple(f"SEC_SBD_{issuer}{term}" for issuer in ("EUB", "EUG", "UKB") for term in "YM")
_MMF_CODES = ("CIU_OAM_MMFC", "CIU_NAM_MMFC")
_RECORDS = ("AIFRecordInfo", "CancellationAIFRecordInfo", "AIFMRecordInfo", "CancellationAIFMRecordInfo")
_PRINCIPAL = "AIFCompleteDescription/AIFPrincipalInfo"
_DESCRIPTION = f"{_PRINCIPAL}/AIFDescription"
_INDIVIDUAL = "AIFCompleteDescription/AIFIndividualInfo"
_HOLDINGS = f"{_INDIVIDUAL}/IndividualExposure/AssetTypeExposures"
_POSTED = f"{_INDIVIDUAL}/RiskProfile/CounterpartyRiskProfile/AllCounterpartyCollateral"
_LEVERAGE = "AIFCompleteDescription/AIFLeverageInfo/AIFLeverageArticle24-2"
_MANAGER_LEI = "AIFMCompleteDescription/AIFMIdentifier/AIFMIdentifierLEI"
_PATHS = {
    "lei": f"{_PRINCIPAL}/AIFIdentification/AIFIdentifierLEI",
    "name": "AIFName",
    "domicile": "AIFDomicile",
    "national_code": "AIFNationalCode",
    "last_filing": "LastReportingFlag",
    "period_end": "ReportingPeriodEndDate",
    "master_feeder_status": f"{_DESCRIPTION}/AIFMasterFeederStatus",
    "base_currency": f"{_DESCRIPTION}/AIFBaseCurrencyDescription/BaseCurrency",
    "nav": f"{_DESCRIPTION}/AIFNetAssetValue",
    "aum": f"{_DESCRIPTION}/AIFBaseCurrencyDescription/AUMAmountInBaseCurrency",
    "unencumbered_cash": f"{_INDIVIDUAL}/RiskProfile/LiquidityRiskProfile/PortfolioLiquidityProfile/UnencumberedCash",
    "securities_posted": f"{_POSTED}/AllCounterpartyCollateralSecurities",
    "repo_borrowing": f"{_LEVERAGE}/SecuritiesCashBorrowing/SecuredBorrowingReverseRepoAmount",
}
_ISINS = (
    f"{_PRINCIPAL}/AIFIdentification/AIFIdentifierISIN",
    f"{_PRINCIPAL}/ShareClassIdentification/ShareClassIdentifier/ShareClassIdentifierISIN",
)
_NO_TIME = datetime.min.replace(tzinfo=UTC)

Cells = dict[str, str | None]
# Member state, manager's national code, and fund's national code or "" for the manager itself.
Filer = tuple[str | None, str | None, str | None]


@dataclass(frozen=True, eq=False)
class _Filing:
    file: int
    row: int
    filer: Filer
    period: tuple[str | None, str | None]
    filed: datetime | None
    amends: bool
    cancels: bool
    cells: Cells

    @property
    def order(self) -> tuple[datetime, int, int]:
        return self.filed or _NO_TIME, self.file, self.row

    def replaces(self, other: "_Filing") -> bool:
        """Of two files made at one instant neither is the later, unless only one is an amendment."""
        if self.filed != other.filed:
            return self.order > other.order
        return self.amends and (not other.amends or (self.file == other.file and self.row > other.row))


def read_filings(files: Sequence[InputFile], sovereign_codes: Collection[str]) -> list[pa.Table]:
    """For each file, a row for each of its fund records, cancellations included."""
    filings = _with_status([each for at, file in enumerate(files) for each in _filings(file, at, sovereign_codes)])
    # The latest filing that still stands has the last word on an LEI.
    ranked = sorted(filings, key=lambda each: (each.cells.get("filing_status") is None, each.order))
    leis = {each.filer: each.cells["lei"] for each in ranked if each.cells.get("lei") and None not in each.filer}
    rows: list[dict[int, Cells]] = [{} for _ in files]
    for each in filings:
        state, manager, fund = each.filer
        if fund != "":
            lei, manager_lei = each.cells.get("lei") or leis.get(each.filer), leis.get((state, manager, ""))
            rows[each.file][each.row] = each.cells | {"lei": lei, "manager_lei": manager_lei}
    return list(map(_table, rows))


def _table(rows: dict[int, Cells]) -> pa.Table:
    names = [*(field.name for field in FUNDS.fields), "fault"]
    columns = {name: trimmed(pa.array([cells.get(name) for cells in rows.values()], pa.string())) for name in names}
    return text_batch(FUNDS, columns, pa.array(list(rows), pa.int64()))


def _with_status(filings: list[_Filing]) -> list[_Filing]:
    by_key = defaultdict(list)
    for each in filings:
        by_key[each.filer, each.period].append(each)

    def status(filing: _Filing) -> Cells:
        complete = None not in (*filing.filer, *filing.period)
        rivals = by_key[filing.filer, filing.period] if complete else [filing]
        if filing.cancels:
            return {"filing_status": "cancelled"} if complete else {"fault": "the cancellation names no whole filing"}
        if len(rivals) > 1 and any(each.filed is None for each in rivals):
            return {"fault": "one of the period's filings has no readable CreationDateAndTime, so none is the latest"}
        if any(each.cancels and each.order > filing.order for each in rivals):
            return {"filing_status": "cancelled"}
        if any(not each.cancels and each.replaces(filing) for each in rivals):
            return {"filing_status": "replaced"}
        return {}

    return [replace(each, cells=each.cells | status(each)) for each in filings]


def _filings(file: InputFile, place: int, sovereign_codes: Collection[str]) -> Iterator[_Filing]:
    row = 0
    for row, record in enumerate(records(file, *_RECORDS), 1):
        name, report = local_name(record), next(record.iterancestors(), record)
        cancels, is_manager = name.startswith("Cancellation"), "AIFM" in name
        manager, fund, period, year = (
            _text(record, f"Cancelled{part}" if cancels else part)
            for part in ("AIFMNationalCode", "AIFNationalCode", "ReportingPeriodType", "ReportingPeriodYear")
        )
        filed = report.get("CreationDateAndTime")
        cells = {"lei": _text(record, _MANAGER_LEI)} if is_manager else _fund(record, sovereign_codes)
        yield _Filing(
            file=place,
            row=row,
            filer=(report.get("ReportingMemberState", "").strip(), manager, "" if is_manager else fund),
            period=(period, year),
            filed=instant(filed),
            amends=_text(record, "FilingType") == "AMND",
            cancels=cancels,
            cells=cells | {"filed_at": filed, "reporting_member_state": report.get("ReportingMemberState")},
        )
    if not row:
        raise InputError(f"{file.name} is an AIFMD report with no records in it. Fetch it again or remove it.")


def _fund(record: etree._Element, sovereign_codes: Collection[str]) -> Cells:
    cells = {field: _text(record, path) for field, path in _PATHS.items()}
    cells["share_class_isin"] = " or ".join(filter(None, (_text(record, path) for path in _ISINS))) or None
    if _find(record, _HOLDINGS):
        lines = _find(record, f"{_HOLDINGS}/AssetTypeExposure")
        filed = {_text(line, "SubAssetType") or "" for line in lines}
        codes = {
            "mmf_holdings": _MMF_CODES,
            "sovereign_bonds": sovereign_codes,
            "sovereign_bills": [code for code in sovereign_codes if code.startswith("SEC_SBD_") and code[-1] == "Y"],
            "other_sovereign_bonds": [code for code in filed - set(sovereign_codes) if code.startswith("SEC_SBD_")],
        }
        cells |= {field: _net(lines, own) for field, own in codes.items()}
    if (_text(record, "AIFNoReportingFlag") or "").lower() in ("true", "1"):
        cells["filing_status"] = "nothing_to_report"
    return cells


def _net(lines: list[etree._Element], codes: Collection[str]) -> str:
    """Long less short values, or the text that stands in the way of the sum."""
    total = Decimal(0)
    for line in lines:
        if _text(line, "SubAssetType") not in codes:
            continue
        long, short, gross = (_text(line, f"{side}Value") for side in ("Long", "Short", "Gross"))
        if not long and not short and gross and number(gross) != 0:
            return f"a gross value of {gross}, neither long nor short"
        for text, sign in ((long or "0", 1), (short or "0", -1)):
            if (value := number(text)) is None:
                return text
            total += value if sign > 0 else -abs(value)
    return format(total, "f")


def _find(element: etree._Element, path: str) -> list[etree._Element]:
    return list(element.iterfind("{*}" + path.replace("/", "/{*}")))


def _text(element: etree._Element, path: str) -> str | None:
    """Values that disagree are joined, which no later step can read as a number or a date."""
    texts = dict.fromkeys(text.strip() for found in _find(element, path) for text in found.itertext())
    return " or ".join(filter(None, texts)) or None
