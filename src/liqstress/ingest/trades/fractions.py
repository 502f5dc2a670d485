"""Whether rates are given as fractions, in a whole file or in one record."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Floats
from liqstress.ingest.readers.flat.cells import LARGEST_FRACTION, Spelling, parse_cells
from liqstress.ingest.readers.flat.layout import Field, Layout
from liqstress.ingest.review.records import Records

LEAST_RATES = 5
_RATES = ("fixed_rate_of_leg_1", "fixed_rate_of_leg_2")
_BARE_NUMBERS = Layout("rates", (Field("values", "number"),))


def count_rates(raw: pa.Table) -> tuple[int, int]:
    """How many of a batch's non-zero fixed rates are bare numbers as small as fractions, and how many are not."""
    chunks = [chunk for name in _RATES if name in raw.column_names for chunk in raw[name].chunks]
    counted = pc.value_counts(pa.chunked_array(chunks, pa.string()).drop_null())
    cells, counts = counted.field("values"), counted.field("counts").to_numpy()
    size = np.abs(parse_cells(pa.table({"values": cells}), _BARE_NUMBERS, {})["values"].to_numpy())
    is_rate = np.asarray(pc.match_substring_regex(cells, "[1-9]")) & (size != 0)
    is_small = (size < LARGEST_FRACTION) & ~np.asarray(pc.ends_with(cells, "%"))
    noted = raw.num_rows - raw["fixed_rate_notation"].null_count if "fixed_rate_notation" in raw.column_names else 0
    return int(counts[is_rate & is_small].sum()), int(counts[is_rate & ~is_small].sum()) + noted


def look_like_fractions(counts: Iterable[Sequence[int]], spellings: Mapping[str, Spelling]) -> bool:
    small, other = np.sum([(0, 0), *counts], axis=0)
    return small >= LEAST_RATES and not other and all(spellings[name].scale == 1 for name in _RATES)


def warn_of_fractions(records: Records, name: str, percent: Floats, fields: Sequence[str] = _RATES) -> None:
    stated = (pc.match_substring_regex(records.raw[field], "(?i)%|bp").fill_null(False) for field in fields)
    is_small = (percent != 0) & (np.abs(percent) < LARGEST_FRACTION)
    detail = (f"the {name} of ", percent, " is taken as percent, and may be a fraction")
    records.warn(is_small & ~np.any([np.asarray(each) for each in stated], axis=0), "may_be_fraction", detail)
