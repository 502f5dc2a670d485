"""Cuts each record into its shape and its texts, with no parsing where it repeats the markup of an earlier one.

Such a record is as well-formed as the earlier one, if it stands in the same place and its texts are plain. Anything
else goes to the parser, which so sees all of the document but the repeats.
"""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.sax.saxutils import unescape

from lxml import etree

from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.xml.stream import RecordParser, blocks

# Safe on lxml's own output, which has no comments or CDATA and escapes < and > in texts and attributes.
_SPLIT_AT_TEXTS = re.compile(r">([^<]+)").split
# A text that starts blank, or that a parser could change or refuse, stays in the markup.
_SPLIT_AT_PLAIN_TEXTS = re.compile(r">([^<>&\x00-\x20\ufffe\uffff][^<>&\x00-\x1f\ufffe\uffff]*+)").split
_REMEMBERED_CHARACTERS = 8 * 2**20
APART = "\0"


class Cut(NamedTuple):
    """`shape` is the markup, with APART for each text and the > before it.

    One with no `element` is a sibling of the record before it, and has its name.
    """

    shape: str
    texts: list[str]
    size: int
    element: etree._Element | None = None


def cut_records(file: InputFile, tag: str, *more_tags: str) -> Iterator[Cut]:
    """As `stream.records`."""
    shapes: dict[tuple[str, ...], str] = {}
    container, is_between_records, remembered = None, False, 0
    with RecordParser(file, tag, *more_tags) as parser:
        for piece in _pieces(file, tag):
            parts = _SPLIT_AT_PLAIN_TEXTS(piece)
            markup, texts = tuple(parts[::2]), parts[1::2]
            if is_between_records and (shape := shapes.get(markup)):
                parser.skip(piece)
                yield Cut(shape, texts, len(piece))
                continue
            is_between_records = False
            for number, element in enumerate(parser.feed(piece.encode())):
                if (parent := element.getparent()) is not container or remembered > _REMEMBERED_CHARACTERS:
                    container, shapes, remembered = parent, {}, 0
                cut = _cut(element)
                is_between_records = not number and cut.texts == texts and _is_all_of(piece, element, tag)
                if is_between_records:
                    shapes[markup], remembered = cut.shape, remembered + len(piece)
                yield cut


def _cut(element: etree._Element) -> Cut:
    xml = etree.tostring(element, encoding="unicode", with_tail=False)
    parts = _SPLIT_AT_TEXTS(xml)
    texts = [unescape(text, {"&#13;": "\r"}) for text in parts[1::2]] if "&" in xml else parts[1::2]
    return Cut(APART.join(parts[::2]), texts, len(xml), element)


def _is_all_of(piece: str, element: etree._Element, tag: str) -> bool:
    """Whether the piece is that one record and nothing else, with < and > only around its tags."""
    name = f"{element.prefix}:{tag}" if element.prefix else tag
    if not piece.lstrip(" \t\r\n").startswith(f"<{name}") or not piece.endswith(f"</{name}>"):
        return False
    tags, ends, elements = piece.count("<"), piece.count("</"), sum(1 for _ in element.iter())
    return piece.count(">") == tags and tags - ends == elements == ends + piece.count("/>")


def _pieces(file: InputFile, tag: str) -> Iterator[str]:
    """The whole text, broken after each end tag of that name, or after a block that has none."""
    end_tag, rest = re.compile(rf"</(?:[\w.-]+:)?{tag}>"), ""
    for block in codecs.iterdecode(blocks(file), "utf-8"):
        if found := end_tag.search(text := rest + block):
            end = found[0]
            *pieces, rest = text.split(end)
            yield from [piece + end for piece in pieces]
        else:
            yield text
            rest = ""
    yield rest
