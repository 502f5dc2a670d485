"""What the unpriced trades could add, and so whether a fund is short, unknown or meets its calls."""

import numpy as np
import pandas as pd

from liqstress.checks import LEAVE_VERDICT_UNKNOWN
from liqstress.dates.days import Flags, Floats, Texts
from liqstress.positions.arranged import Positions
from liqstress.pricing.exposure import summing
from liqstress.scenarios.moves import Moves
from liqstress.stress.waterfall import ROUNDING, unmet

SHORT, UNKNOWN, MEETS = "short", "unknown", "meets"


def at_peak(rows: pd.DataFrame) -> pd.DataFrame:
    """With each path's `shortfall` at its peak, as its verdicts have it."""
    return rows.assign(shortfall=np.fmax(rows["shortfall"], rows["peak_shortfall"].astype(float)))


def unpriced_loss(positions: Positions, moves: Moves, returns: Floats) -> Floats:
    """[funds x columns], if each derivative lost like a zero-coupon bond, unnetted, and each repo like free bonds.

    One in two currencies loses in the worse of them, and by the larger move of either against the fund's.
    """
    unpriced, count = positions.unpriced, len(positions.funds)
    repos = np.bincount(unpriced.fund, unpriced.notional * unpriced.is_repo, count)[:, None]
    loss = np.where(repos > 0, repos * np.maximum(-positions.inventory.blended(returns), 0), 0)
    derivatives = pd.DataFrame({"one": unpriced.currency, "two": unpriced.currency_2})[~unpriced.is_repo]
    for _, alike in derivatives.groupby(["one", "two"], dropna=False):
        rows, currencies = alike.index.to_numpy(), alike.iloc[0].dropna()
        years, at = np.unique(unpriced.years[rows], return_inverse=True)
        notional = summing(unpriced.fund[rows], count, unpriced.notional[rows]) @ summing(at, len(years)).T
        changes = [np.expm1(-moves.curve_shift(f"{each}_SWAP", years) * years[:, None]) for each in currencies]
        loss = loss + notional @ np.abs(changes).max(axis=0)
        if len(currencies) > 1:
            changes = [moves.exchange_factor([each], positions.funds.currency) - 1 for each in currencies]
            loss = loss + notional.sum(axis=1)[:, None] * np.abs(changes).max(axis=0)
    return loss


def is_doubted(positions: Positions) -> Flags:
    """Funds whose filing is unusable, or shows positions that their trades do not."""
    funds = positions.funds.table
    warned = funds["data_warnings"].astype("string").str.contains("|".join(LEAVE_VERDICT_UNKNOWN), na=False)
    return (warned | funds["base_currency"].isna()).to_numpy(bool)


def with_warning(rows: pd.DataFrame, code: str, applies: Flags) -> pd.DataFrame:
    if not applies.any():
        return rows
    also = (rows["data_warnings"].astype("string") + "; ").fillna("") + code
    return rows.assign(data_warnings=np.where(applies.ravel(), also, rows["data_warnings"]))


def verdicts(
    positions: Positions, gap: Floats, loss: Floats, is_guessed: Flags, peaks: tuple[Floats, Floats] | None = None
) -> tuple[Texts, Floats]:
    """Also the shortfall with that `loss`. It is NaN, and not zero, where a loss has no size.

    `peaks` are the largest shortfall on any day of a path, without and with the trades that are not priced.
    """
    with_unpriced, overdraft = unmet(gap + loss), positions.funds.overdraft
    with_unpriced[(with_unpriced == 0) & positions.unpriced.has_unsized[:, None]] = np.nan
    unknown, short = (with_unpriced != 0) | is_doubted(positions)[:, None] | is_guessed, gap > ROUNDING
    if overdraft.any():
        unknown |= gap + loss + overdraft > ROUNDING
    if peaks is not None:
        short, unknown = short | (peaks[0] > 0), unknown | (peaks[1] > 0)
    return np.array([MEETS, UNKNOWN, SHORT], object)[np.where(short, 2, unknown)], with_unpriced
