"""The one way XML is parsed: streamed, within limits, and with no document type, entity or network access."""

import codecs
import re
from collections.abc import Iterator

import numpy as np
from lxml import etree

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.encoding import marked_encoding
from liqstress.ingest.readers.flat.files import InputFile

# A record, or whatever stands between two. Trade records are about 4 kB, and a fund's filing about 50 kB.
MAX_RECORD_BYTES = 16 * 2**20
MAX_DEPTH = 256  # libxml2's own limit
HEAD_BYTES = 2**20
_BLOCK_BYTES = 2**16
_FAULTS = (UnicodeError, etree.XMLSyntaxError)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_PROLOG = re.compile(rb"(?:\s+|<\?.*?\?>|<!--.*?-->)*", re.DOTALL)


def local_name(element: etree._Element) -> str:
    return str(element.tag.rpartition("}")[2])


def root_name(file: InputFile) -> str:
    return local_name(next(head(file)))


def head(file: InputFile) -> Iterator[etree._Element]:
    """The elements that open in the first megabyte, in order. Their text and children may not have arrived."""
    parser = _parser("start", None)
    try:
        for count, block in enumerate(blocks(file), 1):
            _feed(parser, block)
            yield from (element for _, element in parser.read_events())
            if count * _BLOCK_BYTES > HEAD_BYTES:
                return
        parser.close()
    except _FAULTS as error:
        raise _refusal(file, error) from error


def records(file: InputFile, tag: str, *more_tags: str) -> Iterator[etree._Element]:
    """Each outermost element of that local name, in any namespace. It is emptied when the next is asked for."""
    with RecordParser(file, tag, *more_tags) as parser:
        for block in blocks(file):
            yield from parser.feed(block)


class RecordParser:
    """Leaving it checks that the document is whole. Messages count what it was not fed, which `skip` is told of."""

    def __init__(self, file: InputFile, *names: str) -> None:
        self._file, self._name, self._tags = file, names[0], [f"{{*}}{name}" for name in names]
        self._parser, self._pending, self._container = _parser("end", self._tags), 0, None
        self._skipped_lines = self._last_skipped = self._read = 0

    def skip(self, text: bytes) -> None:
        self._skipped_lines += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
        self._last_skipped = self._read = self._read + len(text)

    def __enter__(self) -> "RecordParser":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None:
            try:
                self._parser.close()
            except _FAULTS as late:
                error = late
        if isinstance(error, _FAULTS):
            raise _refusal(self._file, error, self._skipped_lines, self._last_skipped) from error

    def feed(self, block: bytes) -> Iterator[etree._Element]:
        _feed(self._parser, block)
        self._pending, self._read = self._pending + len(block), self._read + len(block)
        if self._pending > MAX_RECORD_BYTES:
            raise InputError(
                f"{self._file.name} runs for over the limit of {MAX_RECORD_BYTES >> 20} MB without completing a "
                f"{self._name} record. Check that it is the right report, and fetch it again."
            )
        for _, element in self._parser.read_events():
            if (parent := element.getparent()) is not self._container:
                if next(element.iterancestors(*self._tags), None) is not None:
                    continue
                self._container = parent
                for ancestor in element.iterancestors():
                    _drop_earlier(ancestor)
            yield element
            self._pending = 0
            element.clear(keep_tail=True)
            _drop_earlier(element)


def _feed(parser: etree.XMLPullParser, block: bytes) -> None:
    parser.feed(block)
    # The parser carries on past an undeclared prefix, and would hand over elements under the wrong names.
    for error in parser.feed_error_log.filter_from_errors():
        raise etree.XMLSyntaxError(f"{error.message}, line {error.line}", error.type, error.line, error.column)


def _drop_earlier(element: etree._Element) -> None:
    while element.getprevious() is not None:
        del element.getparent()[0]


def _parser(event: str, tags: list[str] | None) -> etree.XMLPullParser:
    # With no document type there are no entities to resolve. resolve_entities=False is not used, because the parser
    # then takes an undefined entity for the end of the document, without an error.
    return etree.XMLPullParser(
        (event,),
        tag=tags,
        encoding="utf-8",
        resolve_entities="internal",
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
        collect_ids=False,
    )


def blocks(file: InputFile) -> Iterator[bytes]:
    """The content as UTF-8, from the root element on, so that the parser never sees a document type."""
    content = _as_utf8(file)
    start = b""
    for block in content:
        start += block
        text = start.removeprefix(codecs.BOM_UTF8)
        rest = _PROLOG.sub(b"", text, count=1)
        if rest[:9].upper() == b"<!DOCTYPE":
            raise InputError(
                f"{file.name} has a DOCTYPE, which no report has and which is never read. "
                "It may be a web page saved by mistake. Fetch the report again."
            )
        if re.match(rb"<[^!?]", rest):
            # The line breaks keep the line numbers in messages true.
            yield b"\n" * text.count(b"\n", 0, len(text) - len(rest)) + rest
            yield from content
            return
        if len(start) > HEAD_BYTES:
            break
    raise InputError(f"{file.name} is cut off or is not XML: no element opens it. Fetch it again.")


def _as_utf8(file: InputFile) -> Iterator[bytes]:
    with file.open() as stream:
        block = stream.read(_BLOCK_BYTES)
        encoding = _encoding(block, file.name)
        decoder = codecs.getincrementaldecoder(encoding)()
        while block:
            yield block if encoding == "utf-8" else decoder.decode(block).encode()
            block = stream.read(_BLOCK_BYTES)


def _encoding(start: bytes, name: str) -> str:
    declared = _DECLARED_ENCODING.match(start)
    encoding = marked_encoding(start[:4096])
    if encoding or not declared:
        return encoding or "utf-8"
    encoding = declared[1].decode()
    try:
        # A declaration that was readable as ASCII cannot be in UTF-16: an editor has saved the file again.
        return codecs.lookup(encoding).name if "<".encode(encoding) == b"<" else "utf-8"
    except (LookupError, UnicodeError):
        raise InputError(f"{name} declares an unknown encoding, '{encoding}'. Save it as UTF-8.") from None


def _refusal(file: InputFile, error: Exception, skipped_lines: int = 0, last_skipped: int = 0) -> InputError:
    if not isinstance(error, etree.XMLSyntaxError):
        return InputError(
            f"{file.name} is not in the encoding that it declares, or in UTF-8 if it declares none. Fetch it again."
        )
    if "Excessive depth" in error.msg:
        return InputError(
            f"{file.name} nests elements beyond the limit of {MAX_DEPTH}, which no report does. Fetch it again."
        )
    cause = re.sub(r",? line \d+(, column \d+)?", "", error.msg).strip()
    within = f"past byte {last_skipped:,} of its UTF-8" if last_skipped else f"column {error.position[1]}"
    where = f", line {error.lineno + skipped_lines}, {within}" if error.lineno else ""
    return InputError(f"{file.name} is cut off or is not well-formed XML ({cause}{where}). Fetch it again.")
