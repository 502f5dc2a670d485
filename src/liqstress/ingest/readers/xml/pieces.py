"""Splits a stretch of XML into pieces, and each piece into its markup and its plain texts, with no parsing."""

import codecs
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from liqstress.dates.days import Ints
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.xml.stream import blocks

_STRETCH_BYTES = 2**20
_OPENS, _CLOSES, _ESCAPES, _BLANK = b"<>& "
_A_TEXT = 0xFF  # No UTF-8 has this byte.
_NO_CHARACTER = re.compile(b"\xef\xbf[\xbe\xbf]")


class Pieces:
    """Each stops at one of `ends`. A text that starts blank, or that a parser could change or refuse, is markup."""

    def __init__(self, content: bytes, ends: Ints) -> None:
        self._content, self._bounds = content, np.append(0, ends)
        starts, stops, self._texts = _plain_texts(content)
        self._first_text = np.searchsorted(starts, self._bounds)
        (marked := np.frombuffer(content, np.uint8).copy())[starts] = _A_TEXT
        markup = _between(marked, np.append(0, stops), np.append(starts + 1, len(content)))
        left_out = np.append(0, np.cumsum(stops - starts - 1))[self._first_text]
        by_piece = _cut_at(markup.buffers()[2], self._bounds - left_out).dictionary_encode()
        self.markups: list[bytes] = by_piece.dictionary.to_numpy(False)[by_piece.indices.to_numpy()].tolist()

    def content(self, first: int, stop: int) -> bytes:
        return self._content[self._bounds[first] : self._bounds[stop]]

    def texts(self, first: int, stop: int) -> pa.Array:
        return self._texts[self._first_text[first] : self._first_text[stop]]


def in_pieces(file: InputFile, tag: str) -> Iterator[Pieces]:
    """The whole text, broken after each end tag of that name, or after a stretch that has none."""
    end_tag, rest = re.compile(rf"</(?:[\w.-]+:)?{tag}>".encode()), b""
    for stretch in _stretches(file):
        found = end_tag.search(text := rest + stretch)
        ends = _ends_of(found[0], text) if found else np.array([len(text)])
        yield Pieces(text[: ends[-1]], ends)
        rest = text[ends[-1] :]
    yield Pieces(rest, np.array([len(rest)]))


def _stretches(file: InputFile) -> Iterator[bytes]:
    checker, held, size = codecs.getincrementaldecoder("utf-8")(), [], 0
    for block in blocks(file):
        checker.decode(block)
        held.append(block)
        if (size := size + len(block)) >= _STRETCH_BYTES:
            yield b"".join(held)
            held, size = [], 0
    checker.decode(b"", final=True)
    yield b"".join(held)


def _ends_of(wanted: bytes, text: bytes) -> Ints:
    content, last = np.frombuffer(text, np.uint8), len(wanted) - 1
    found = np.flatnonzero((content[:-last] == wanted[0]) & (content[last:] == wanted[last]))
    for place in range(last - 1, 0, -1):
        found = found[content[found + place] == wanted[place]]
    return found + len(wanted)


def _plain_texts(text: bytes) -> tuple[Ints, Ints, pa.Array]:
    """Where each starts and stops, and the texts."""
    content = np.frombuffer(text, np.uint8)
    edges = np.flatnonzero((content[:-1] == _CLOSES) != (content[1:] == _OPENS)) + 1
    first = content[edges]
    at = np.flatnonzero((first[:-1] != _OPENS) & (first[:-1] > _BLANK) & (first[1:] == _OPENS))
    starts, stops = edges[at], edges[at + 1]
    texts = _between(content, starts, stops)
    own = np.frombuffer(texts.buffers()[2], np.uint8, (stops - starts).sum())
    odd = np.flatnonzero((own < _BLANK) | (own == _CLOSES) | (own == _ESCAPES)).tolist()  # A < within follows a >.
    odd += [found.start() for found in _NO_CHARACTER.finditer(own.data)] if not text.isascii() else []
    if odd:
        starts, stops = np.delete([starts, stops], np.searchsorted(np.cumsum(stops - starts), odd, "right"), axis=1)
        texts = _between(content, starts, stops)
    return starts, stops, texts.view(pa.string())


def _between(content: np.ndarray, starts: Ints, stops: Ints) -> pa.Array:
    bounds = np.append(np.column_stack([starts, stops]), len(content))
    return _cut_at(pa.py_buffer(content), bounds).take(np.arange(0, 2 * len(starts), 2))


def _cut_at(content: pa.Buffer, bounds: Ints) -> pa.Array:
    return pa.Array.from_buffers(pa.binary(), len(bounds) - 1, [None, pa.py_buffer(bounds.astype(np.int32)), content])
