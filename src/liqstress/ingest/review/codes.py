"""The coded values of EMIR and SFTR, under the spellings they arrive in. An unknown one is None, never a default."""

import math
import re
from functools import lru_cache

from stdnum import isin, lei

NOT_ALPHANUMERIC = "[^A-Za-z0-9]"


def squashed(text: str) -> str:
    return (text if text.isascii() and text.isalnum() else re.sub(NOT_ALPHANUMERIC, "", text)).upper()


def identifier(text: str) -> str | None:
    """An LEI, ISIN or currency code as it is compared."""
    key = squashed(text)
    return None if key in FILLER else key


@lru_cache(2**14)
def is_valid_lei(code: str | None) -> bool:
    return code is not None and len(code) == 20 and lei.is_valid(code)


def is_valid_isin(code: str | None) -> bool:
    return code is not None and len(code) == 12 and isin.calc_check_digit(code[:11]) == code[11]


class Codes:
    """Meanings, each with its spellings separated by spaces."""

    def __init__(self, spellings: dict[str, str]) -> None:
        self._meaning = {word: meaning for meaning, words in spellings.items() for word in words.split()}

    def __call__(self, text: str) -> str | None:
        return self._meaning.get(squashed(text))


FILLER = {"", "NA", "NULL", "NONE", "NAN", "NOAP", "NOTAVAILABLE", "NOT AVAILABLE"}

ASSET_CLASS = Codes(
    {
        "rates": "IR INTR INTERESTRATE INTERESTRATES RATES",
        "fx": "CU CURR FX CURRENCY FOREIGNEXCHANGE",
        "credit": "CR CRDT CREDIT",
        "equity or commodity": "EQ EQUI EQUITY CO COMM COMMODITY",
        "other": "OT OTHR OTHER",
    }
)
CONTRACT_TYPE = Codes(
    {
        "swap": "SW SWAP SWAPS",
        "fra": "FR FRAS FRA FORWARDRATEAGREEMENT",
        "forward": "FW FORW FWD FORWARD FORWARDS",
        "future": "FU FUTR FUT FUTURE FUTURES",
        "option": "OP OPTN OPT OPTION OPTIONS",
        "swaption": "ST SWPT SWAPTION SWAPTIONS",
    }
)
OPTION_TYPE = Codes({"call": "C CALL CAP PAYER", "put": "P PUT PUTO FLOOR RECEIVER"})
SIDE = Codes({"buys": "B BYER BUY BUYER LONG", "sells": "S SLLR SELL SELLER SHORT"})
ACTION = Codes({"ended": "E EROR ERROR C TERM ETRM TERMINATE Z COMP PRTO", "position": "P POSC"})
SWAP_SIDE = Codes({"pays": "B BYER BUY BUYER PAYFIXED", "receives": "S SLLR SELL SELLER RECEIVEFIXED"})
LEG_DIRECTION = Codes({"pays": "MAKE PAY PAYER", "receives": "TAKE RECEIVE RECEIVER"})
REPO_SIDE = Codes({"gives": "GIVE COLLATERALPROVIDER", "takes": "TAKE COLLATERALTAKER"})
SFT_TYPE = Codes(
    {
        "repo": "REPO RPTRAD SBSC BSB BUYSELLBCK BUYSELLBACK REVERSEREPO",
        "lending": "SLEB SCTIESLNDG SECURITIESLENDING",
        "margin loan": "MGLD MRGNLNDG MARGINLENDING",
    }
)
AGREEMENT = Codes({"lending": "GMSL GMSLA MSLA OSLA MEFI GESL KRSL DERD AUSL JPBL JPSL"})
YES_OR_NO = Codes({"yes": "TRUE T Y YES 1 10 WAHR VRAI", "no": "FALSE F N NO 0 00 FALSCH FAUX"})
# F could be feeder or false.
FEEDER_STATUS = Codes(
    {
        "feeder": "FEEDER FEEDERAIF FEEDERFUND TRUE T Y YES 1 10",
        "other": "MASTER MASTERAIF MASTERFUND M NONE NEITHER STANDALONE FALSE N NO 0 00",
    }
)
COLLATERAL_CATEGORY = Codes(
    {
        "UNCL": "U UNCL UNCOLLATERALISED UNCOLLATERALIZED",
        "FLCL": "FC FLCL FULLYCOLLATERALISED FULLYCOLLATERALIZED",
        "PRCL": "PC PRCL PARTIALLYCOLLATERALISED PARTIALLYCOLLATERALIZED",
        "OWCL": "OC OWCL ONEWAYCOLLATERALISED ONEWAYCOLLATERALIZED",
        **{code: code for code in ("PRC1", "PRC2", "OWC1", "OWC2", "OWP1", "OWP2")},
    }
)


def category_seen_by_fund(text: str | None, own_report: bool) -> str | None:
    category = None if text is None else COLLATERAL_CATEGORY(text)
    if text is None or category is None or own_report:
        return category
    # Before Refit, "uncollateralised" could mean only that the reporter posts nothing.
    return None if category == "UNCL" != squashed(text) else category.translate(str.maketrans("12", "21"))


SPREAD_UNIT = Codes(
    {"amount": "1 AMOUNT", "percent": "2 PERCENT PERCENTAGE", "decimal": "3 DECIMAL", "bp": "4 BP BPS BASISPOINTS"}
)


_DAY_COUNT = Codes(
    {
        "ACT/365F": "A005 ACT365 ACT365F ACT365FIXED ACT365FIX A365 A365F A365FIXED",
        "ACT/360": "A004 ACT360 A360",
        "ACT/364": "A017 ACT364",
        "ACT/365L": "A009 ACT365L",
        "NL/365": "A014 NL365 ACT365NL ACT365NOLEAP",
        "NL/360": "A019 NL360",
        "ACT/ACT ISDA": "A008 ACTACT ACTACTISDA ACT365ISDA",
        "ACT/ACT ICMA": "A006 A015 ACTACTICMA ACTACTISMA ACTACTBOND",
        "ACT/ACT AFB": "A010 ACTACTAFB",
        "30/360": "A001 30360 360360 30360ISDA 30360BONDBASIS BONDBASIS 30A360",
        "30/365": "A002 30365",
        "30E/360": "A011 30E360 30360ICMA 30360ISMA EUROBONDBASIS 30E360EUROBONDBASIS",
        "30E/360 ISDA": "A007 30E360ISDA 30360GERMAN",
        "30E+/360": "A016 30EPLUS360",
        "30E3/360": "A013 30E3360",
        "BUS/252": "A018 BUS252",
        "1/1": "A020 11",
    }
)
NOT_GIVEN, UNKNOWN = "not given", "unknown"


def day_count(text: str | None) -> str:
    if text is None or identifier(text) in (None, "NARR"):
        return NOT_GIVEN
    return _DAY_COUNT(text.upper().replace("ACTUAL", "ACT").replace("+", "PLUS")) or UNKNOWN


_PERIOD = Codes(
    {
        "1D": "D DAIL DAY DAYS DAILY",
        "7D": "W WEEK WEEKS WEEKLY",
        "1M": "M MNTH MONTH MONTHS MONTHLY",
        "3M": "Q QURT QUARTER QUARTERLY",
        "6M": "MIAN SEMI SEMIANNUAL SEMIANNUALLY",
        "12M": "Y YEAR YEARS YEARLY A ANNUAL ANNUALLY",
        "1T": "T EXPI TERM MATURITY ATMATURITY",
    }
)


def frequency(period: str | None, multiplier: float | None) -> str:
    """`6M`, `7D` or `1T`, from a unit and its multiplier, or from both in one cell."""
    if period is None or identifier(period) is None:
        return NOT_GIVEN
    parts = re.fullmatch(r"(\d{0,4})\s*(\D+)", period)
    length = parts and _PERIOD(parts[2])
    if not parts or not length:
        return UNKNOWN
    count = int(parts[1]) if parts[1] else 1 if multiplier is None else multiplier
    if length == "1T":
        return length
    if count == 0:
        return NOT_GIVEN
    return f"{int(count) * int(length[:-1])}{length[-1]}" if 0 < count < 10_000 and count % 1 == 0 else UNKNOWN


def lacks_multiplier(period: str | None, multiplier: float | None) -> bool:
    """YEAR alone does not say yearly, as ANNUAL does."""
    return multiplier is None and squashed(period or "") in ("Y", "YEAR", "YEARS", "M", "MNTH", "MONTH", "MONTHS")


def months_in(frequency: str | None) -> float:
    return float(frequency[:-1]) if frequency and frequency.endswith("M") else math.nan
