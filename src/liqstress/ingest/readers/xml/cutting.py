"""Cuts each record into its shape and its texts, with no parsing where it repeats the markup of an earlier one.

Such a record is as well-formed as the earlier one, if it stands in the same place and its texts are plain. Anything
else goes to the parser, which so sees all of the document but the repeats.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.sax.saxutils import unescape

import pyarrow as pa
from lxml import etree

from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.xml.pieces import in_pieces
from liqstress.ingest.readers.xml.stream import RecordParser

# Safe on lxml's own output, which has no comments or CDATA and escapes < and > in texts and attributes.
_SPLIT_AT_TEXTS = re.compile(r">([^<]+)").split
_REMEMBERED_BYTES = 8 * 2**20
APART = "\0"


class Cut(NamedTuple):
    """Some records: each one's shape, which is its markup with APART for a text and the > before it, and all the texts.

    It is one parsed `element`, or else siblings of the record before them, which have its name.
    """

    shapes: list[str]
    texts: pa.Array
    size: int
    element: etree._Element | None = None


def cut_records(file: InputFile, tag: str, *more_tags: str) -> Iterator[Cut]:
    """As `stream.records`."""
    shapes: dict[bytes, str] = {}
    container, is_between_records, remembered = None, False, 0
    with RecordParser(file, tag, *more_tags) as parser:
        for pieces in in_pieces(file, tag):
            markups, stop = pieces.markups, 0
            while (first := stop) < len(markups):
                while is_between_records and stop < len(markups) and markups[stop] in shapes:
                    stop += 1
                if stop > first:
                    parser.skip(repeats := pieces.content(first, stop))
                    yield Cut([shapes[each] for each in markups[first:stop]], pieces.texts(first, stop), len(repeats))
                    continue
                is_between_records, stop = False, first + 1
                for number, element in enumerate(parser.feed(piece := pieces.content(first, stop))):
                    if (parent := element.getparent()) is not container or remembered > _REMEMBERED_BYTES:
                        container, shapes, remembered = parent, {}, 0
                    cut = _cut(element)
                    is_plain = not number and b"&" not in piece and _is_all_of(piece, element, tag)
                    if is_between_records := is_plain and cut.texts.equals(pieces.texts(first, stop)):
                        shapes[markups[first]], remembered = cut.shapes[0], remembered + len(piece)
                    yield cut


def _cut(element: etree._Element) -> Cut:
    xml = etree.tostring(element, encoding="unicode", with_tail=False)
    parts = _SPLIT_AT_TEXTS(xml)
    texts = [unescape(text, {"&#13;": "\r"}) for text in parts[1::2]] if "&" in xml else parts[1::2]
    return Cut([APART.join(parts[::2])], pa.array(texts, pa.string()), len(xml), element)


def _is_all_of(piece: bytes, element: etree._Element, tag: str) -> bool:
    """Whether the piece is that one record and nothing else, with < and > only around its tags."""
    name = (f"{element.prefix}:{tag}" if element.prefix else tag).encode()
    if not piece.lstrip(b" \t\r\n").startswith(b"<" + name) or not piece.endswith(b"</" + name + b">"):
        return False
    tags, ends, elements = piece.count(b"<"), piece.count(b"</"), sum(1 for _ in element.iter())
    return piece.count(b">") == tags and tags - ends == elements == ends + piece.count(b"/>")
