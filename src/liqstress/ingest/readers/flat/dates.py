"""Dates and times as they are written. Times are read as arrays; each distinct day is read once."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TIMESTAMP = pa.timestamp("us", "UTC")

_DAY = 86_400_000_000
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = date(1899, 12, 30)
_FIRST_YEAR = 1900
_LAST_INSTANT = ((date.max - _EPOCH).days + 1) * _DAY - 1
_CLOCK = (
    r"(?i)^(?P<day>.*?\d)(?:T|,? +|[-_:])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)?$"
)
_ISO = r"^(?:19|2\d)\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d:[0-5]\d(?:\.\d{1,6})?Z?)?$"
_COMPACT_CLOCK = r"^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)(Z?)$"
_MONTH_NAMES = (
    "january janvier januar gennaio enero januari",
    "february février fevrier februar febbraio febrero februari",
    "march mars märz mrz marzo maart mrt",
    "april avril aprile abril",
    "may mai maggio mayo mei",
    "june juin juni giugno junio",
    "july juillet juli luglio julio",
    "august août aout agosto augustus",
    "september septembre settembre septiembre",
    "october octobre oktober ottobre octubre",
    "november novembre noviembre",
    "december décembre decembre dezember dicembre diciembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_THREE_PARTS = re.compile(r"([0-9]{1,4}|[^\W\d_]+)[-/., ]+([0-9]{1,2}|[^\W\d_]+)[-/., ]+([0-9]{1,4})\.?")


def iso_instants(cells: pa.Array) -> pa.Array | None:
    """None unless every cell is a real date or time in the plainest form, as most columns are."""
    if pc.all(pc.match_substring_regex(cells, _ISO)).as_py():
        with suppress(pa.ArrowInvalid):
            return pc.ascii_rtrim(cells, "Z").cast(pa.timestamp("us")).cast(TIMESTAMP)
    return None


def parse_instants(cells: pa.Array, order: str, era: str | None) -> pa.Array:
    """Each cell as a UTC timestamp, or null. A time without an offset is UTC."""
    if (plain := iso_instants(cells)) is not None:
        return plain
    encoded = cells.dictionary_encode()
    distinct = pc.replace_substring_regex(encoded.dictionary, r"[\s\x{a0}\x{202f}]+", " ")
    distinct = pc.replace_substring_regex(distinct, _COMPACT_CLOCK, r"\1T\2:\3:\4\5")
    clock = pc.extract_regex(distinct, _CLOCK)
    days = pc.coalesce(pc.struct_field(clock, "day"), distinct).dictionary_encode()
    starts = pa.array([_read_day(text, order, era) for text in days.dictionary.to_pylist()], pa.int64())
    instants = pc.add(starts.take(days.indices), _time_of_day(clock))
    instants = pc.if_else(pc.less_equal(instants, _LAST_INSTANT), instants, None)
    return instants.cast(TIMESTAMP).take(encoded.indices)


def timestamps_as_text(column: pa.Array) -> pa.Array:
    """In UTC, but for midnight in the column's own zone, which may stand for a date."""
    texts, zone = column.cast(pa.timestamp(column.type.unit)).cast(pa.string()), _zone(column.type.tz or "UTC")
    if zone is UTC:
        return texts
    round_times = pc.unique(texts.filter(pc.match_substring_regex(texts, r":(00|15|30|45):00(\.0+)?$")))
    midnights = pa.array([_as_midnight(text, zone) for text in round_times.to_pylist()], pa.string())
    return pc.coalesce(midnights.take(pc.index_in(texts, round_times)), texts)


def _zone(name: str) -> tzinfo:
    with suppress(KeyError, ValueError, OSError):
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    with suppress(ValueError):
        return datetime.strptime(name[-6:], "%z").tzinfo or UTC
    return UTC


def _as_midnight(in_utc: str, zone: tzinfo) -> str | None:
    """With summer time or without, since some libraries know of none after 2037."""
    with suppress(ValueError, OverflowError):
        local = datetime.fromisoformat(in_utc[:19]).replace(tzinfo=UTC).astimezone(zone)
        offset, summer = local.utcoffset() or timedelta(), local.dst() or timedelta()
        readings = (local.astimezone(timezone(each)) for each in (offset, offset - summer))
        return next((each.isoformat() for each in readings if each.time() == time()), None)
    return None


def midnights_as_days(cells: pa.Array) -> pa.Array:
    """Midnight with an offset is that day, whatever day it is in UTC."""
    if not pc.any(pc.match_substring(cells, "+")).as_py():
        return cells
    return pc.replace_substring_regex(cells, r"[T ]00:00(:00([.,]0+)?)? ?\+\d\d(:?\d\d)?$", "")


def has_eves(cells: pa.ChunkedArray) -> bool:
    """Whether any is at 21:00, 22:00 or 23:00 UTC, as is a midnight in Europe that has lost its zone."""
    if (pc.max(pc.binary_length(cells)).as_py() or 0) <= len("2024-01-31"):
        return False
    texts = midnights_as_days(pc.unique(cells).drop_null())
    instants = pc.coalesce(*(parse_instants(texts, order, "future") for order in ("dmy", "mdy")))
    hours = instants.drop_null().cast(pa.int64()).to_numpy() % _DAY / (_DAY / 24)
    return bool(np.isin(hours, (21, 22, 23)).any())


def months_as_days(cells: pa.Array) -> pa.Array:
    """Cells such as 2023-11, 2023M11 and Nov-23 as the first day of the month. Any other is left as it is."""
    # Six digits are otherwise YYMMDD, so they are months only if all of them can be.
    digits = cells.filter(pc.match_substring_regex(cells, r"^\d{6}$"))
    if pc.all(pc.match_substring_regex(digits, r"^(?:19|20)\d\d(?:0[1-9]|1[0-2])$")).as_py():
        cells = pc.replace_substring_regex(cells, r"^(\d{4})(\d\d)$", r"\1-\2-01")
    for pattern, day in (
        (r"^(\d{4})(?:[-/. ]?M|[-/. ])(\d\d?|\pL{3,})$", r"\1-\2-01"),
        (r"^(\d\d?|\pL{3,})\.?[-/. ](\d{4})$", r"\2-\1-01"),
        (r"^(\pL{3,})[- ](\d\d)$", r"01-\1-\2"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, day)
    return cells


def periods_as_last_days(cells: pa.Array) -> pa.Array:
    """Months, and quarters such as 2023-Q4 and Q4 2023, as their last day. Any other cell is left as it is."""
    months = cells
    for quarter in range(1, 5):
        pattern = rf"(?i)^(?:(\d{{4}})\W?Q{quarter}|Q{quarter}\W?(\d{{4}}))$"
        months = pc.replace_substring_regex(months, pattern, rf"\1\2-{3 * quarter:02}")
    # "Dec 31" is a day with no year.
    firsts = months_as_days(
        pc.if_else(pc.match_substring_regex(cells, r"(?i)^(?:\pL+\W3[01]|feb\pL*\W2[89])$"), None, months)
    )
    starts = parse_instants(pc.if_else(pc.equal(firsts, cells), None, firsts), "dmy", None).cast(pa.timestamp("us"))
    ends = (starts.to_numpy(zero_copy_only=False).astype("M8[M]") + 1).astype("M8[D]") - 1
    return pc.coalesce(pa.array(ends, from_pandas=True).cast(pa.string()), cells)


def _time_of_day(clock: pa.StructArray) -> pa.Array:
    """Microseconds from midnight UTC; zero without a time, null for an impossible one."""

    def text(name: str) -> pa.Array:
        return pc.struct_field(clock, name).fill_null("")

    def number(digits: pa.Array) -> np.ndarray:
        return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()))

    hour, minute, second, hours, minutes = (
        number(text(name)) for name in ("hour", "minute", "second", "hours", "minutes")
    )
    micros = number(pc.utf8_rpad(pc.utf8_slice_codeunits(text("part"), 0, 6), 6, "0"))
    morning, afternoon = (np.asarray(pc.equal(pc.utf8_upper(text("half")), half)) for half in ("AM", "PM"))
    possible = (hour <= np.where(morning | afternoon, 12, 23)) & (minute < 60) & (second < 60)
    possible &= (hours <= 14) & (minutes < 60)
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    offset = np.where(np.asarray(pc.equal(text("sign"), "-")), -1, 1) * (hours * 60 + minutes)
    return pa.array(((hour * 60 + minute - offset) * 60 + second) * 1_000_000 + micros, mask=~possible)


@lru_cache(maxsize=2**17)
def _read_day(text: str, order: str, era: str | None) -> int | None:
    """Microseconds from 1970 to the start of the day, or to the time that an Excel serial carries."""
    seconds = 0
    if serial := re.fullmatch(r"([1-9][0-9]{4}|2958465)(?:[.,]([0-9]{1,20}))?", text):
        day = _EXCEL_EPOCH + timedelta(int(serial[1]))
        seconds = min(round(float(f"0.{serial[2] or 0}") * 86_400), 86_399)
    else:
        try:
            year, month, day_of_month = _parts(text.lower(), order)
            day = date(_year(year, era), _month(month), int(day_of_month))
        except ValueError:
            return None
    return (day - _EPOCH).days * _DAY + seconds * 1_000_000 if day.year >= _FIRST_YEAR else None


def _parts(text: str, order: str) -> tuple[str, str, str]:
    """Year, month and day as written."""
    compact = re.fullmatch(r"([0-9]{2}|(?:19|2[01]|99)[0-9]{2})([0-9]{2})([0-9]{2})(?:\.0+)?", text)
    if found := compact or re.fullmatch(r"([0-9]{4})-([0-9]{2})-([0-9]{2})(?:z|[-+][0-9]{2}:[0-9]{2})?", text):
        return found[1], found[2], found[3]
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b(?: of)?", "", _WEEKDAY.sub("", text))
    if not (found := _THREE_PARTS.fullmatch(re.sub(r"^([0-9]+)([a-z]+)([0-9]+)$", r"\1 \2 \3", text))):
        raise ValueError(text)
    first, second, third = found.groups()
    if first.isdigit() and len(first) == 4:
        return first, second, third
    month_first = first.isalpha() or (order == "mdy" and second.isdigit())
    return (third, first, second) if month_first else (third, second, first)


def _year(digits: str, era: str | None) -> int:
    if len(digits) == 4:
        return int(digits)
    if len(digits) != 2 or (int(digits) >= 50 and era is None):
        raise ValueError(digits)
    return int(digits) + (1900 if int(digits) >= 50 and era == "past" else 2000)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    months = [
        number for number, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(text) for name in names.split())
    ]
    if len(text) < 3 or len(months) != 1:
        raise ValueError(text)
    return months[0]
