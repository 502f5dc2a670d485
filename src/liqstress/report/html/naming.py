"""What a brief may say of the names and texts in the data."""

import re
from collections.abc import Iterable

import pandas as pd

from liqstress.report.html.anonymous import public_scenario
from liqstress.report.html.svg import label

_WITHHELD = "Withheld"
_LONGEST_NAME = 60


class Names:
    """`own` and `strangers` have the `lei` and `name` of the manager's funds and of all others, in a row a name."""

    def __init__(self, own: pd.DataFrame, strangers: pd.DataFrame, anonymous: bool) -> None:
        self._strangers, self.anonymous = set(strangers["lei"]), anonymous
        self._own, self._secrets = _marks(own), _marks(strangers)
        self._aliases: dict[str, dict[object, int]] = {}

    def of(self, kind: str, key: object, name: object = None) -> str:
        if self.anonymous:
            seen = self._aliases.setdefault(kind, {})
            return f"{kind} {seen.setdefault(key, len(seen) + 1)}"
        if key in self._strangers:
            return "Another fund"
        text = str(key if pd.isna(name) else name)
        return label(text if kind in ("Fund", "Manager") else self.text(text) or _WITHHELD, _LONGEST_NAME)

    def scenario(self, name: str) -> str:
        return name if public_scenario(name) else self.of("Scenario", name)

    def trade(self, trade_id: str, counterparty: object) -> str:
        """The other party may have made the id out of anything of its own."""
        return _WITHHELD if counterparty in self._strangers and not self.anonymous else self.of("Trade", trade_id)

    def text(self, text: object) -> str:
        """Empty if any of it could tell of another manager's fund."""
        if self.anonymous or not isinstance(text, str):
            return ""
        plain = _plain(text)
        for secret in filter(plain.__contains__, self._secrets):
            # "Fund 2" is in "Fund 25", which may be the reader's own.
            rest = plain
            for own in (own for own in self._own if secret in own):
                rest = rest.replace(own, " ")
            if secret in rest:
                return ""
        return text


def _marks(funds: pd.DataFrame) -> set[str]:
    """Older trade ids start with characters 7 to 16 of an LEI."""
    texts: Iterable[str] = (*funds["lei"], *funds["lei"].str[6:16], *funds["name"].dropna())
    return set(map(_plain, texts)) - {""}


def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())
