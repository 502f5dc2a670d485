"""A merged cell's value is stored in its top left corner alone, and is shown over all of it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Span(NamedTuple):
    """From zero, both ends included."""

    top: int
    left: int
    bottom: int
    right: int


def fill_down(grid: list[list[Any]], spans: Sequence[Span]) -> None:
    for span in spans:
        for row in grid[span.top + 1 : span.bottom + 1]:
            row[span.left] = grid[span.top][span.left]


def header_rows(
    top: Sequence[tuple[str, ...]], spans: Sequence[Span], is_known: Callable[[str], bool]
) -> list[tuple[str, ...]]:
    """Each of a sheet's first rows as it would read if it were the header, or the lower row of a header of two."""
    rows = list(top)
    spans = [span for span in spans if span.top < len(top)]
    shown = [list(row) for row in top]
    for span in spans:
        for row in shown[span.top : span.bottom + 1]:
            row[span.left : span.right + 1] = [top[span.top][span.left]] * (span.right + 1 - span.left)
    for at, row in enumerate(shown):
        near = [span for span in spans if span.top - 1 < at <= span.bottom + 1]
        if any(span.top <= at < span.bottom and is_known(row[span.left]) for span in near):
            rows[at] = ("",) * len(row)  # The header goes on below.
        elif near:
            above = shown[at - 1] if at and any(span.top < at for span in near) else [""] * len(row)
            tall = any(span.top < at <= span.bottom for span in near)
            # "Collateral" over "ISIN" is collateral_isin.
            names = [
                next(filter(is_known, (f"{upper} {own}".strip() if own else "", own, upper if tall else "")), own)
                for upper, own in zip(above, row, strict=True)
            ]
            for span in near:
                # Of the columns under one name, such as a pound sign and an amount, the one with the figures counts.
                name = top[span.top][span.left]
                rivals = [column for column in range(span.left, span.right + 1) if names[column] == name]
                best = max(rivals, key=lambda column: _content([each[column] for each in top[at + 1 :]]), default=None)
                names = ["" if column in rivals and column != best else text for column, text in enumerate(names)]
            rows[at] = tuple(names)
    return rows


def _content(cells: Sequence[str]) -> tuple[int, int]:
    return sum(any(map(str.isdigit, cell)) for cell in cells), sum(map(bool, cells))
