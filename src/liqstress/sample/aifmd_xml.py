"""The sector's funds and managers as AIFMD Annex IV filings. What the schema demands beyond them is filler."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.sample.market import GBP_PER_EUR
from liqstress.sample.markup import Column, Document, decimals, element, leaf, only_where
from liqstress.sample.sector import SAMPLE_DATE

_REGIONS = ("Africa", "AsiaPacific", "Europe", "EEA", "MiddleEast", "NorthAmerica", "SouthAmerica", "SupraNational")
_LIQUIDITY_DAYS = ("0to1", "2to7", "8to30", "31to90", "91to180", "181to365", "365More")
_NO_MARKET = ("MarketIdentification/MarketCodeType", "NOT")
_NO_INSTRUMENT = ("SubAssetType", "NTA_NTA_NOTA")


def _empty_ranking(group: str, item: str, length: int, path: str, code: str) -> Column:
    return element(group, *(element(item, leaf("Ranking", rank + 1), leaf(path, code)) for rank in range(length)))


def _all_in(chosen: str, options: tuple[str, ...], name: str) -> list[Column]:
    return [leaf(name.format(option), 100 * (option == chosen)) for option in options]


def _national_code(lei: Column) -> Column:
    """The part of a synthetic LEI that tells it from the others, such as FUND00012."""
    return pc.utf8_slice_codeunits(lei, 9, 18)


def _filing(rows: pa.RecordBatch, content_type: Column) -> list[Column]:
    end = rows["period_end"]
    return [
        leaf("FilingType", "INIT"),
        content_type,
        leaf("ReportingPeriodStartDate", pc.floor_temporal(end, unit="quarter")),
        leaf("ReportingPeriodEndDate", end),
        element("ReportingPeriodType", "Q", pc.quarter(end).cast(pa.string())),
        leaf("ReportingPeriodYear", pc.year(end)),
        leaf("LastReportingFlag", False),
    ]


def _principal_info(rows: pa.RecordBatch) -> Column:
    currency = element(
        "AIFBaseCurrencyDescription",
        leaf("BaseCurrency", rows["base_currency"]),
        leaf("AUMAmountInBaseCurrency", rows["aum"]),
        leaf("FXEURReferenceRateType", "ECB"),
        leaf("FXEURRate", f"{GBP_PER_EUR:.4f}"),
    )
    concentration = element(
        "MostImportantConcentration",
        _empty_ranking("PortfolioConcentrations", "PortfolioConcentration", 5, "AssetType", "NTA_NTA"),
        _empty_ranking("AIFPrincipalMarkets", "AIFPrincipalMarket", 3, *_NO_MARKET),
        element(
            "InvestorConcentration",
            leaf("MainBeneficialOwnersRate", 100),
            *_all_in("Professional", ("Professional", "Retail"), "{}InvestorConcentrationRate"),
        ),
    )
    return element(
        "AIFPrincipalInfo",
        leaf("AIFIdentification/AIFIdentifierLEI", rows["lei"]),
        leaf("ShareClassFlag", False),
        element(
            "AIFDescription",
            leaf("AIFMasterFeederStatus", "NONE"),
            currency,
            leaf("AIFNetAssetValue", rows["nav"]),
            leaf("PredominantAIFType", "OTHR"),
        ),
        _empty_ranking("MainInstrumentsTraded", "MainInstrumentTraded", 5, *_NO_INSTRUMENT),
        element("NAVGeographicalFocus", *_all_in("Europe", _REGIONS, "{}NAVRate")),
        _empty_ranking("PrincipalExposures", "PrincipalExposure", 10, "AssetMacroType", "NTA"),
        concentration,
    )


def _exposures(rows: pa.RecordBatch) -> Column:
    bonds, mmfs = rows["sovereign_bonds"], rows["mmf_holdings"]
    under_eu_code, in_house_mmfs = pc.divide(bonds, 20), pc.divide(mmfs, 3)
    holdings = {
        "SEC_SBD_EUBM": under_eu_code,
        "SEC_SBD_EUGM": pc.subtract(bonds, under_eu_code),
        "CIU_OAM_MMFC": in_house_mmfs,
        "CIU_NAM_MMFC": pc.subtract(mmfs, in_house_mmfs),
    }
    lines = (
        element("AssetTypeExposure", leaf("SubAssetType", code), leaf("LongValue", amount))
        for code, amount in holdings.items()
    )
    turnover = leaf("TurnoverSubAssetType", "SEC_CSH_CSH"), leaf("MarketValue", 0)
    return element(
        "IndividualExposure",
        element("AssetTypeExposures", *lines),
        element("AssetTypeTurnovers/AssetTypeTurnover", *turnover),
    )


def _individual_info(rows: pa.RecordBatch) -> Column:
    cash = rows["unencumbered_cash"]
    profile = element(
        "PortfolioLiquidityProfile",
        *_all_in("2to7", _LIQUIDITY_DAYS, "PortfolioLiquidityInDays{}Rate"),
        leaf("UnencumberedCash", cash),
    )
    liquidity = element(
        "LiquidityRiskProfile",
        only_where(cash.is_valid(), profile),  # The schema allows no profile without cash.
        element("InvestorGroups/InvestorGroup", leaf("InvestorGroupType", "PFND"), leaf("InvestorGroupRate", 100)),
    )
    return element(
        "AIFIndividualInfo",
        _exposures(rows),
        element("RiskProfile", leaf("MarketRiskProfile/AnnualInvestmentReturnRate", "NA"), liquidity),
        element("StressTests", *(leaf(f"StressTestsResultArticle{article}", "None") for article in (15, 16))),
    )


def _leverage_info(rows: pa.RecordBatch) -> Column:
    percent_of_nav = decimals(pa.array(100 * rows["aum"].to_numpy() / rows["nav"].to_numpy()), 2)
    return element(
        "AIFLeverageInfo/AIFLeverageArticle24-2",
        leaf("AllCounterpartyCollateralRehypothecationFlag", False),
        leaf("SecuritiesCashBorrowing/SecuredBorrowingReverseRepoAmount", rows["repo_borrowing"]),
        element("LeverageAIF", leaf("GrossMethodRate", percent_of_nav), leaf("CommitmentMethodRate", percent_of_nav)),
    )


def _funds(rows: pa.RecordBatch) -> Column:
    return element(
        "AIFRecordInfo",
        *_filing(rows, leaf("AIFContentType", 2)),
        leaf("AIFMNationalCode", _national_code(rows["manager_lei"])),
        leaf("AIFNationalCode", _national_code(rows["lei"])),
        leaf("AIFName", rows["name"]),
        leaf("AIFEEAFlag", True),
        leaf("AIFReportingCode", 23),
        leaf("AIFDomicile", rows["domicile"]),
        leaf("InceptionDate", "2013-01-01"),
        leaf("AIFNoReportingFlag", False),
        element("AIFCompleteDescription", _principal_info(rows), _individual_info(rows), _leverage_info(rows)),
    )


def _managers(rows: pa.RecordBatch) -> Column:
    return element(
        "AIFMRecordInfo",
        *_filing(rows, leaf("AIFMContentType", 1)),
        leaf("AIFMReportingCode", 5),
        leaf("AIFMJurisdiction", rows["domicile"]),
        leaf("AIFMNationalCode", _national_code(rows["manager_lei"])),
        leaf("AIFMName", rows["name"]),
        leaf("AIFMEEAFlag", True),
        leaf("AIFMNoReportingFlag", False),
        element(
            "AIFMCompleteDescription",
            leaf("AIFMIdentifier/AIFMIdentifierLEI", rows["manager_lei"]),
            _empty_ranking("AIFMPrincipalMarkets", "AIFMFivePrincipalMarket", 5, *_NO_MARKET),
            _empty_ranking("AIFMPrincipalInstruments", "AIFMPrincipalInstrument", 5, *_NO_INSTRUMENT),
            leaf("AUMAmountInEuro", decimals(pc.divide(rows["aum_sum"].cast(pa.float64()), GBP_PER_EUR), 0)),
        ),
    )


def _document(root: str, rows: pa.Table, records: Callable[[pa.RecordBatch], Column]) -> Document:
    state = rows["domicile"][0].as_py()
    opening = f'<{root} ReportingMemberState="{state}" Version="1.2" CreationDateAndTime="{SAMPLE_DATE}T09:00:00">'
    return Document(opening, rows, records, f"</{root}>")


def managers(funds: pa.Table, entities: pa.Table) -> pa.Table:
    table = funds.group_by(["manager_lei", "domicile", "period_end"], use_threads=False).aggregate([("aum", "sum")])
    places = pc.index_in(table["manager_lei"], entities["LEI"])
    return table.append_column("name", entities["Entity.LegalName"].take(places))


def fund_filings(funds: pa.Table) -> Document:
    """The funds must be of one member state."""
    return _document("AIFReportingInfo", funds, _funds)


def manager_filings(managers: pa.Table) -> Document:
    """The managers must be of one member state."""
    return _document("AIFMReportingInfo", managers, _managers)
