"""Cut a label's words into known phrases, allowing for glued words, typing errors and a truncated end."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from itertools import accumulate

import yaml
from rapidfuzz import process
from rapidfuzz.distance import OSA

from liqstress.ingest.readers.labels.text import phrase_key

_SHORT = 6  # Up to this length, one letter is often all that separates two benchmarks.
_LONGEST = 45
_SHORTEST_FIELD = 8
_VETOES = ("TERM", "SWAP", "FLOOR", "CAP", "AVERAGE")
_TRUNCATED_SCORE = 95.0
# Any exact reading is cheaper than a corrected one, and that is cheaper than leaving a word unread.
_EXACT_COST, _INEXACT_COST, _UNREAD_COST = 1.0, 10.0, 60.0


@dataclass(frozen=True)
class Phrase:
    """Part of a label. Besides the vocabulary's roles there are "unread" and "ambiguous"."""

    key: str
    role: str
    score: float = 100.0


@cache
def built_in_vocabulary() -> dict[str, str]:
    """The role of each phrase, by its key."""
    text = resources.files(__package__).joinpath("vocabulary.yaml").read_text(encoding="utf-8")
    return {phrase_key(item): role for role, items in yaml.safe_load(text).items() for item in items.split(",")}


@dataclass(frozen=True)
class PhraseReader:
    vocabulary: Mapping[str, str]
    threshold: float
    margin: float

    def read(self, words: tuple[str, ...]) -> tuple[Phrase, ...]:
        """The cheapest sequence of phrases that covers the words."""
        text = "".join(words)
        breaks = [0, *accumulate(map(len, words))]
        best: dict[int, tuple[float, tuple[Phrase, ...]]] = {0: (0.0, ())}
        for start in range(len(text)):
            if start not in best:
                continue
            cost, phrases = best[start]
            for end, step, phrase in self._readings(text, breaks, start):
                if end not in best or cost + step < best[end][0]:
                    best[end] = (cost + step, (*phrases, phrase))
        return best[len(text)][1]

    def _readings(self, text: str, breaks: list[int], start: int) -> Iterator[tuple[int, float, Phrase]]:
        word_end = next(end for end in breaks if end > start)
        word, whole = text[start:word_end], start in breaks
        if whole:
            number = word.isdigit()
            role = "noise" if number else "ambiguous" if _resembles_veto(word) else "unread"
            yield word_end, _EXACT_COST if number else _UNREAD_COST, Phrase(word, role)
        for end in range(start + 1, min(start + _LONGEST, len(text)) + 1):
            piece, aligned = text[start:end], whole and end in breaks
            if piece in self.vocabulary:
                # A lone letter glued to a name makes another name, as does a phrase cut out of two words.
                shortest = 3 if whole and len(word) < 5 else 2
                if aligned or (len(piece) >= shortest and (end <= word_end or len(piece) > _SHORT)):
                    yield end, _EXACT_COST + (not aligned) / 2, Phrase(piece, self.vocabulary[piece])
            elif end in breaks and piece.isalpha() and (whole or len(piece) > 4):
                if end == len(text) > _SHORTEST_FIELD and (phrase := self._completed(piece)):
                    yield end, _INEXACT_COST, phrase
                elif phrase := self._corrected(piece, word if end > word_end else ""):
                    yield end, _INEXACT_COST + len(piece) * (100 - phrase.score) / 20, phrase

    def _completed(self, stub: str) -> Phrase | None:
        """What a label cut off by a field's length went on to say."""
        keys = sorted((key for key in self.vocabulary if key.startswith(stub)), key=len)
        roles = {self.vocabulary[key] for key in keys}
        if len(roles) == 1 and len(stub) > 3:
            return Phrase(keys[0], roles.pop(), _TRUNCATED_SCORE)
        if not roles:
            return None
        # "CO" and "OI" begin COMPOUND and OIS, but "TE" and "SW" may begin TERM and SWAP.
        harmless = roles & {"noise", "compounded"} and not any(word.startswith(stub) for word in _VETOES)
        if harmless and len(stub) > 1:
            return Phrase(stub, "noise", _TRUNCATED_SCORE)
        return Phrase(stub, "ambiguous")

    def _corrected(self, piece: str, first_word: str) -> Phrase | None:
        """The nearest phrase, unless one with another role is within the margin."""
        if len(piece) < 4:
            return None
        near = process.extract(piece, self.vocabulary.keys(), scorer=OSA.distance, score_cutoff=2, limit=None)
        ranked = sorted(((_similarity(piece, key, edits), key) for key, edits, _ in near), reverse=True)
        if not ranked or ranked[0][0] < self.threshold:
            return None
        score, key = ranked[0]
        role = self.vocabulary[key]
        # Correcting across a space must not swallow a short word: "UA RPI" is not "UK RPI".
        if len(first_word) < 4 and not key.startswith(first_word):
            return None
        rivals = [other for other, rival in ranked if self.vocabulary[rival] != role]
        if (rivals and score - rivals[0] < self.margin) or (role != "noise" and _is_sibling(piece, key)):
            return Phrase(piece, "ambiguous", score)
        return Phrase(key, role, score)


def _resembles_veto(word: str) -> bool:
    return any(OSA.distance(word, veto) <= 1 for veto in _VETOES)


def _similarity(typed: str, key: str, edits: int) -> float:
    """Swapped or doubled letters count half: they are slips, where a new letter may be a new benchmark."""
    slip = edits == 1 and set(typed) == set(key) and (len(typed) != len(key) or sorted(typed) == sorted(key))
    return 100 - 100 * (0.5 if slip else edits) / max(len(typed), len(key))


def _is_sibling(typed: str, key: str) -> bool:
    """Benchmarks are named by changing the first letter (RONIA) or adding a last one (RPIX)."""
    if len(key) > _SHORT or set(typed) == set(key):
        return False
    return typed[0] != key[0] or typed.startswith(key) or (key.endswith("PI") and typed.endswith("I"))
